import { createHash } from "node:crypto";
import { build } from "esbuild";
import { sourceFile } from "../../common/package/root.ts";
import type { Board } from "../boards/board.ts";
import { packBoards } from "./pack.ts";
import type { PageOptions } from "./page-data.ts";

const CREDITS = `Includes Observable Plot (ISC licence, copyright Observable, Inc.), D3 (ISC licence, copyright Mike Bostock)
and jsdiff (BSD 3-Clause licence, copyright Kevin Decker).`;

/** A file of browser/ with all that it imports. esbuild escapes any closing tag in it. */
async function bundle(file: string): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [sourceFile(`report/page/browser/${file}`)],
    bundle: true,
    minify: true,
    write: false,
    target: "es2022",
    tsconfigRaw: {}, // Ours is not in the installed package, and the user's must not apply.
  });
  return outputFiles[0].text;
}

/** One page that needs no other file. The boards' text is in it only as JSON, which the script turns into text nodes. */
export async function renderHtml(boards: Board[], options: PageOptions = {}): Promise<string> {
  const [script, style] = await Promise.all([bundle("main.ts"), bundle("page.css")]);
  const [data, given] = [packBoards(boards), options].map((value) => JSON.stringify(value).replaceAll("<", "\\u003c"));
  const policy = [
    "default-src 'none'",
    `script-src 'sha256-${createHash("sha256").update(script).digest("base64")}'`,
    "style-src 'unsafe-inline'", // Plot puts a style sheet in each figure.
    "img-src data:", // The empty icon, without which a browser asks the server for one.
    "base-uri 'none'",
    "form-action 'none'",
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>tokenbench leaderboard</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<noscript>This page needs JavaScript. For a plain table, run <code>bench leaderboard --format md</code>.</noscript>
<script type="application/json" id="boards">${data}</script>
<script type="application/json" id="options">${given}</script>
<!-- ${CREDITS} -->
<script>${script}</script>
</body>
</html>
`;
}
