import { albFormat, haproxyFormat } from './balancers.ts'
import { commonFormat } from './common.ts'
import { NO_FIELDS, type WantedFields } from './extra-fields.ts'
import type { Format, Parsed } from './format.ts'
import { envoyFormat, herokuFormat, proxyManagerFormat, s3Format } from './gateways.ts'
import { jsonFormat, type SeenIds } from './json.ts'
import { w3cFormat } from './w3c.ts'

/** The names that the formats report, which `--format` takes too. */
export const FORMAT_NAMES: readonly string[] = [
  ...[
    'common',
    'combined',
    'ingress-nginx',
    'morgan',
    'nginx-json',
    'nginx-proxy-manager',
    'caddy',
    'traefik',
  ],
  ...[
    'envoy',
    'haproxy',
    'w3c',
    'alb',
    's3',
    'cloudfront-json',
    'cloudflare',
    'vercel',
    'heroku',
    'google-cloud',
  ],
  ...['azure-application-gateway', 'azure-front-door', 'pino-http', 'fastify'],
]

/** One reader serves all of these. */
export const COMMON_FAMILY: readonly string[] = FORMAT_NAMES.slice(0, 4)

/** What Docker Compose, syslog or a container runtime puts before each line. */
export const PREFIX: RegExp =
  /^(?:[\w.-]{1,128} +\| (?:\d{4}-\S+Z )?|(?:<\d+>)?(?:\w{3} +\d+ [\d:]{8}|\d{4}-\d\d-\d\dT\S+) (?:\S+ )?[\w./-]+(?:\[\d+\])?: |\d{4}-\S+ std(?:out|err) F |\d{4}-\S+Z )/

/** Reads each line in whichever format it has, trying first the one that read the line before. */
export class KnownFormats implements Format {
  readonly #w3c: Format
  readonly #formats: Format[]
  #last: Format

  constructor(wantsHeaders: boolean, seen: SeenIds, wanted: WantedFields = NO_FIELDS) {
    this.#w3c = w3cFormat(wanted)
    const common = commonFormat(wantsHeaders, wanted)
    const json = jsonFormat(
      seen,
      (inner) => (inner.includes('"log"') ? undefined : this.parse(inner)),
      wanted,
    )
    this.#formats = [
      json,
      herokuFormat(wanted),
      envoyFormat,
      proxyManagerFormat,
      s3Format,
      haproxyFormat,
      common,
      albFormat,
      this.#w3c,
    ]
    this.#last = json
  }

  get name(): string {
    return this.#last.name
  }

  directive(line: string): void {
    this.#w3c.directive?.(line)
  }

  parse(line: string): Parsed {
    const first = this.#last.parse(line)
    if (first !== undefined && typeof first !== 'string') return first
    const prefix = PREFIX.exec(line)
    let problem = first
    for (const text of prefix ? [line.slice(prefix[0].length), line] : [line]) {
      for (const format of this.#formats) {
        const parsed = format.parse(text)
        if (typeof parsed === 'string') problem ??= parsed
        else if (parsed !== undefined) {
          this.#last = format
          return parsed
        }
      }
    }
    return problem
  }
}
