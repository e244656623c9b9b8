/** Users' text in backticks, on one line. */
export function quoted(text: string): string {
  return `\`${text.slice(0, 200).replace(/[`\p{Cc}\p{Cf}]/gu, '?')}\``
}
