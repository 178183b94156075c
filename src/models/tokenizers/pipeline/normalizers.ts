/** The normalizers of Python's `tokenizers` that tokenizers.js has otherwise. */
import { ACCENT, CHINESE, CONTROL, MARK, NORMALIZED } from "./character-classes.ts";
import { precompiledNormalizer } from "./precompiled.ts";

type Normalize = (text: string) => string;

function replacing(pattern: string, replacement: Normalize): Normalize {
  const compiled = new RegExp(pattern, "gu");
  return (text) => text.replace(compiled, replacement);
}

const removing = (characters: string): Normalize => replacing(`[${characters}]+`, () => "");

const inOrder =
  (...steps: (Normalize | false)[]): Normalize =>
  (text) =>
    steps.reduce((done, step) => (step ? step(done) : done), text);

/** Characters that came after Unicode 9 stay as they are. */
const unicodeForm = (form: string): Normalize => replacing(`[${NORMALIZED}]+`, (run) => run.normalize(form));

/** Letter by letter. JavaScript looks at a sigma's neighbours, and gives ς at the end of a word. */
const lowercase: Normalize = (text) => text.replaceAll("Σ", "σ").toLowerCase();

/** JavaScript's `trim` takes U+FEFF, and leaves U+0085. */
export const trimStart = replacing("^\\p{White_Space}+", () => "");
export const trimEnd = replacing("(?<!\\p{White_Space})\\p{White_Space}+$", () => "");

/** By type, from its settings in tokenizer.json. */
export const NORMALIZERS: Record<string, (settings: Record<string, unknown>) => Normalize> = {
  BertNormalizer: ({ clean_text, handle_chinese_chars, strip_accents, lowercase: lowers }) =>
    inOrder(
      !!clean_text &&
        inOrder(
          removing(CONTROL),
          replacing("\\p{White_Space}", () => " "),
        ),
      !!handle_chinese_chars && replacing(`[${CHINESE}]`, (character) => ` ${character} `),
      !!(strip_accents ?? lowers) && inOrder(unicodeForm("NFD"), removing(ACCENT)),
      !!lowers && lowercase,
    ),
  Lowercase: () => lowercase,
  NFC: () => unicodeForm("NFC"),
  NFD: () => unicodeForm("NFD"),
  NFKC: () => unicodeForm("NFKC"),
  NFKD: () => unicodeForm("NFKD"),
  Precompiled: ({ precompiled_charsmap: table }) => inOrder(!!table && precompiledNormalizer(String(table))),
  Strip: ({ strip_left, strip_right }) => inOrder(!!strip_left && trimStart, !!strip_right && trimEnd),
  StripAccents: () => removing(MARK),
};
