/** Slips that the parser's own words would not lead anyone to, by what the line holds. */
const SLIPS: readonly (readonly [RegExp, string])[] = [
  [/^\s*(?:```|~~~)/, 'This is a Markdown fence. Remove it, and the one at the end.'],
  [/^\s*\/[/*]|[,{[] {1,9}\/\/ /, 'A comment starts with #, also in a JSON policy.'],
  [/[\u00a0\u2007\u202f]/, 'This line holds a non-breaking space. Type an ordinary one in its place.'],
]

/** Says what is wrong on a line. It quotes none of it, since a line may hold a secret. */
export function explainSyntax(message: string, line: string): string {
  if (/^Unexpected flow-(?:seq|map)-start/.test(message))
    return `Inside { } or [ ], a value that holds a bracket needs quotes, as in "/users/[id]" or "\${NAME}".`
  return SLIPS.find(([form]) => form.test(line))?.[1] ?? message
}
