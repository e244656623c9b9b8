// The made-up people who visit the demo shop. Their addresses are reserved for documentation.

const PAGES = [
  '/',
  '/products',
  '/products/kettle',
  '/products/teapot',
  '/blog/brewing',
  '/cart',
  '/checkout',
  '/help',
]
const BROWSERS = [
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
  'Mozilla/5.0 (iPhone; CPU iPhone OS 18_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.5 Mobile/15E148 Safari/604.1',
  'Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36',
  'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
  'Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36 Edg/140.0.0.0',
  'Mozilla/5.0 (iPad; CPU OS 18_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.5 Mobile/15E148 Safari/604.1',
]
const PLACES = [
  ['US', 'Chicago'],
  ['GB', 'London'],
  ['DE', 'Berlin'],
  ['IN', 'Pune'],
  ['JP', 'Kyoto'],
  ['BR', 'Recife'],
]
const REFERRERS = [
  undefined,
  'search.example',
  'news.example',
  'tea-forum.example',
  'mail.example',
  'recipes.example',
]

/** An index below `count`, of which the low ones come most often. @param {number} count @returns {number} */
const favoured = (count) => Math.floor(count * Math.random() ** 2)

/** @template T @param {T[]} choices @returns {T} */
const pick = (choices) => choices[favoured(choices.length)]

/** @returns {string} */
export const somePage = () => pick(PAGES)

/** @param {number} number from 0 to 249 @returns {Record<string, string | undefined>} */
export function shopper(number) {
  const [country, city] = pick(PLACES)
  const site = pick(REFERRERS)
  const referrer = site && `https://${site}/`
  return { address: `198.51.100.${number + 1}`, userAgent: pick(BROWSERS), referrer, country, city }
}
