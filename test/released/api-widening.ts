/** One line of an API report, under the subpath and the lines that enclose it. */
interface Line {
  readonly parent: string
  readonly text: string
}

function linesOf(report: string): Line[] {
  const enclosing: string[] = []
  let section = ''
  return report.split('\n').flatMap((line) => {
    const text = line.trim()
    if (text.startsWith('== ')) section = text
    if (!/\w/.test(text)) return []
    const depth = Math.floor(line.search(/\S/) / 4)
    enclosing.length = depth
    const parent = [section, ...enclosing].join(' > ')
    // Its name alone, so that a wider heading keeps its members.
    enclosing.push(/^export .*|^[\w$' -]*/.exec(text)[0].split(' extends ')[0].trim())
    return [{ parent, text }]
  })
}

const tokensOf = (text: string) => text.match(/'[^']*'|[\w$]+|=>|\S/g) ?? []

/** What a line may gain: a member of a union, an optional parameter, a type parameter with a default, or a `?`. */
const ADDITION =
  /^(?:\| .+|.+ \||(?:, )?[\w$]+ \? : .+|, [\w$]+ (?:extends .+ )?= .+|< [\w$]+ (?:extends .+ )?= .+ >|\?)$/

function isBalanced(tokens: string[]): boolean {
  let depth = 0
  for (const token of tokens) {
    depth += Number('([{<'.includes(token)) - Number(')]}>'.includes(token))
    if (depth < 0) return false
  }
  return depth === 0
}

function growsInto(old: string[], today: string[]): boolean {
  if (old.length >= today.length) return old.join(' ') === today.join(' ')
  if (old[0] === today[0] && growsInto(old.slice(1), today.slice(1))) return true
  for (let length = 1; length <= today.length - old.length; length++) {
    const added = today.slice(0, length)
    if (today[length] !== old[0] || !ADDITION.test(added.join(' ')) || !isBalanced(added)) continue
    if (growsInto(old, today.slice(length))) return true
  }
  return false
}

function isWidened(old: string, today: string): boolean {
  if (old.startsWith('namespace {')) return tokensOf(old).every((token) => tokensOf(today).includes(token))
  // A function type needs parentheses to be a member of a union.
  const enclosed = old.replace(/^([\w$]+\??: )(\(.*\) => .*);$/, '$1($2);')
  return [old, enclosed].some((each) => growsInto(tokensOf(each), tokensOf(today)))
}

/** The lines of the `released` report that today's has neither kept nor widened. */
export function lostLines(released: string, today: string): string[] {
  const textsByParent = new Map<string, string[]>()
  for (const { parent, text } of linesOf(today))
    textsByParent.set(parent, [...(textsByParent.get(parent) ?? []), text])
  return linesOf(released)
    .filter(({ parent, text }) => {
      const texts = textsByParent.get(parent) ?? []
      return !texts.includes(text) && !texts.some((each) => isWidened(text, each))
    })
    .map(({ parent, text }) => `${parent} > ${text}`)
}
