import { contentPolicy } from '../../../base/content-policy.ts'
import type { Reply } from '../../../core/context.ts'
import type { Header } from '../../../core/policy/values.ts'
import { SCRIPT } from './browser/script.js'
import { type ChallengeWords, escapeHtml } from './options.ts'
import type { Puzzle } from './protocol.ts'

const WORDS: Required<ChallengeWords> = {
  lang: 'en',
  title: 'One moment, please',
  working: 'This site is busy, so your browser is doing a short check. You do not need to do anything.',
  done: 'Done. Opening your page…',
  noScript: 'This site is busy, and its check needs JavaScript. Turn it on and reload, or come back later.',
  noCookies:
    'This site is busy, and its check needs a cookie. Allow cookies for this site, or come back later.',
  failed:
    'The check did not let you through. Your connection may have changed. Try again, or come back later.',
  retry: 'Try again',
}

const STYLE = `
:root{color-scheme:light dark;--page:#f5f6f8;--card:#fff;--ink:#171b24;--soft:#525b6b;--line:#e2e5eb;--accent:#2f62d6}
@media(prefers-color-scheme:dark){:root{--page:#0e1117;--card:#171b24;--ink:#e9ecf2;--soft:#a6afbf;--line:#2a303d;--accent:#86abff}}
body{margin:0;min-height:90vh;display:grid;place-items:center;background:var(--page);color:var(--ink);font:1rem/1.55 system-ui,sans-serif}
main{box-sizing:border-box;width:min(27rem,100vw - 2rem);margin:1rem 0;padding:2.25rem 2rem;border:1px solid var(--line);border-radius:1rem;background:var(--card);text-align:center;overflow-wrap:anywhere}
svg{width:2.75rem;fill:none;stroke:var(--accent);stroke-width:1.6;stroke-linecap:round}
h1{margin:.5rem 0;font-size:1.4rem;line-height:1.25}
p{margin:0;color:var(--soft)}
progress,button{margin-top:1.5rem;border:0;border-radius:.5rem}
progress{appearance:none;width:100%;height:.4rem;overflow:hidden;background:var(--line)}
::-webkit-progress-bar{background:none}
::-webkit-progress-value{background:var(--accent)}
::-moz-progress-bar{background:var(--accent)}
button{padding:.65rem 1.4rem;background:var(--accent);color:var(--card);font:inherit;font-weight:600;cursor:pointer}
:focus-visible{outline:2px solid var(--ink);outline-offset:2px}
`.replaceAll('\n', '')

const WAVES = [6, 12, 18].map((y) => `M2 ${y}q2.5-3 5 0t5 0 5 0 5 0`).join('')

const script = SCRIPT.trim()

/** What follows the puzzle. */
export const PAGE_END: string = `</script><script>${script}</script></html>`

/** The one page of a policy. Only its puzzle changes from one request to the next, and it holds nothing of the URL. */
export class Page {
  readonly #headers: readonly Header[]
  readonly #start: string

  constructor(given: ChallengeWords) {
    const say = (name: keyof ChallengeWords): string => escapeHtml(given[name] ?? WORDS[name])
    const rules =
      "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
    this.#headers = [
      ['content-type', 'text/html; charset=utf-8'],
      ['content-security-policy', `${contentPolicy(script, STYLE)}; ${rules}`],
    ]
    const states = (['working', 'done', 'noCookies', 'failed'] as const).map(
      (name) => `<p id="${name}" hidden>${say(name)}</p>`,
    )
    this.#start = [
      `<!doctype html><html lang="${say('lang')}" dir="auto"><meta charset="utf-8">`,
      '<meta name="viewport" content="width=device-width,initial-scale=1"><meta name="robots" content="noindex">',
      `<title>${say('title')}</title><link rel="icon" href="data:,"><style>${STYLE}</style>`,
      `<main><svg viewBox="0 0 24 24" aria-hidden="true"><path d="${WAVES}"/></svg><h1 id="title">${say('title')}</h1>`,
      `<noscript><p>${say('noScript')}</p></noscript><div role="status">${states.join('')}</div>`,
      `<progress value="0" aria-labelledby="title" hidden></progress><button hidden>${say('retry')}</button></main>`,
      '<script id="puzzle" type="application/json">',
    ].join('')
  }

  /** Nothing in a puzzle needs escaping. */
  replyWith({ minute, seed, network, parts }: Puzzle): Reply {
    const puzzle = `{"minute":${minute},"seed":"${seed}","network":"${network}","parts":${parts}}`
    return { status: 429, headers: this.#headers, body: this.#start + puzzle + PAGE_END }
  }
}
