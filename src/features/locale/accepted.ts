// Chooses among a site's locales by Accept-Language.

/** A locale of the site, with what its tag says or implies. */
interface Candidate {
  readonly locale: string
  readonly script: string | undefined
  readonly region: string | undefined
}

/** The site's locales by their language, a bare language first and the rest as listed. */
export type Languages = ReadonlyMap<string, readonly Candidate[]>

const MAX_ACCEPT_LANGUAGE = 512

const languageOf = (tag: string): string => tag.split(/[-_]/)[0].toLowerCase()

/** The runtime knows which script each language has in each region, such as Hant for zh-TW. */
function partsOf(tag: string): Omit<Candidate, 'locale'> {
  try {
    const locale = new Intl.Locale(tag.replaceAll('_', '-'))
    return { script: locale.maximize().script, region: locale.region }
  } catch {
    return { script: undefined, region: undefined }
  }
}

export function readLanguages(list: readonly string[]): Languages {
  const languages = new Map<string, Candidate[]>()
  for (const locale of list) {
    const language = languageOf(locale)
    const others = languages.get(language) ?? []
    const own = { locale, ...partsOf(locale) }
    languages.set(language, locale.length === language.length ? [own, ...others] : [...others, own])
  }
  return languages
}

/** The same script counts for more than the same region, and another script for more than another language. */
function nearest(tag: string, candidates: readonly Candidate[]): string | undefined {
  if (candidates.length < 2) return candidates[0]?.locale
  const { script, region } = partsOf(tag)
  const legible = candidates.filter((each) => script && each.script === script)
  return (legible.find((each) => region && each.region === region) ?? legible[0] ?? candidates[0]).locale
}

/** `known` has each locale by its lower-case form. */
export function bestAccepted(
  header: string,
  known: ReadonlyMap<string, string>,
  languages: Languages,
): string | undefined {
  let best: string | undefined
  let bestWeight = 0
  for (const entry of header.slice(0, MAX_ACCEPT_LANGUAGE).toLowerCase().split(',')) {
    const [tag, parameter = 'q=1'] = entry.split(';').map((part) => part.trim())
    const weight = parameter.startsWith('q=') ? Number(parameter.slice(2)) : 0
    if (weight > bestWeight && weight <= 1 && languages.has(languageOf(tag)))
      [best, bestWeight] = [tag, weight]
  }
  if (best === undefined) return undefined
  return (
    known.get(best) ??
    known.get(best.replaceAll('-', '_')) ??
    nearest(best, languages.get(languageOf(best)) ?? [])
  )
}
