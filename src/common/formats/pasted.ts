/** What a file that does not parse may have kept from the page that it was copied from. Parsers name only the symptom. */
export function pastingHint(text: string): string {
  if (/^\s*(```|~~~)/.test(text)) return " The file starts with a Markdown fence. Remove both fences.";
  const line = text.split("\n").findIndex((line) => /(^|[:=,-]) *\u00A0|\u00A0[:=]/.test(line));
  return line < 0 ? "" : ` Line ${line + 1} has a no-break space. Type a plain space there.`;
}
