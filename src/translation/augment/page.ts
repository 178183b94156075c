/** One sentence's trajectory, edit by edit. */
import { formatFlops, plural } from "../../common/format.ts";
import { type PageElement, staticPage } from "../../report/page/static-page.ts";
import type { Augmentation } from "./augmenter.ts";
import { Sentence } from "./sentence.ts";

export function renderTrajectory(title: string, { trajectory, edits, flops }: Augmentation): string {
  const { document, element, table } = staticPage("trajectory");
  const changes = (before: string, after: string): PageElement => {
    const [old, { words, gaps }] = [new Sentence(before).words, new Sentence(after)];
    const shown = (i: number): (string | PageElement)[] =>
      words[i] === old[i] ? [words[i] ?? ""] : [element("del", old[i]), " ", element("ins", words[i])];
    return element("span", ...gaps.flatMap((gap, i) => [gap, ...shown(i)]));
  };
  const terms = Object.keys(trajectory[0].scores);
  const rows = trajectory.map(({ phase, text, scores }, i) => [
    String(i),
    phase ?? "original",
    ...terms.map((name) => scores[name]?.toFixed(3) ?? "-"),
    changes(trajectory[Math.max(0, i - 1)].text, text),
  ]);
  document.body.append(
    element("h1", title),
    element("p", changes(trajectory[0].text, trajectory[trajectory.length - 1].text)),
    element("p", `${plural(edits, "word")} changed, for ${formatFlops(BigInt(flops))} FLOPs.`),
    element("h2", "Edit by edit"),
    element("p", "Each score is a loss: the lower, the harder, the more fluent, or the nearer to the original."),
    table(["step", "phase", ...terms, "sentence"], rows),
  );
  return `${document}\n`;
}
