import type { FieldPath } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Feature } from '../../core/feature.ts'
import { GATE_HEADERS } from '../../core/headers.ts'
import { readHeaderValue, readText } from '../../core/policy/values.ts'
import type { Policy } from '../../core/types.ts'

export interface SecurityHeaderOptions {
  /** The Strict-Transport-Security value, or `false` for none. */
  hsts?: string | false
  /** The Content-Security-Policy value, in which `{nonce}` is replaced on each request, or `false` for none. */
  csp?: string | false
}

type SecurityHeaders = Required<SecurityHeaderOptions>

declare module '../../core/types.ts' {
  interface Policy {
    securityHeaders?: boolean | SecurityHeaderOptions
  }
  interface CompiledPolicy {
    readonly securityHeaders: SecurityHeaders | undefined
  }
}

declare module '../../core/context.ts' {
  interface RequestState {
    nonce?: string | undefined
  }
}

const DEFAULT_CSP =
  "script-src 'nonce-{nonce}' 'strict-dynamic'; object-src 'none'; base-uri 'self'; frame-ancestors 'self'"

/** A long value may be written over several lines. */
function readHeader(text: unknown, path: FieldPath): string | false {
  return text !== false && readHeaderValue(readText(text, path).replace(/\s+/g, ' ').trim(), path)
}

function readSecurityHeaders(value: Policy['securityHeaders'], path: FieldPath): SecurityHeaders | undefined {
  if (value === undefined || value === false) return undefined
  const { hsts = 'max-age=31536000', csp = DEFAULT_CSP } =
    value === true ? {} : readObject(value, path, ['hsts', 'csp'])
  return { hsts: readHeader(hsts, [...path, 'hsts']), csp: readHeader(csp, [...path, 'csp']) }
}

function nonceOf({ state }: RequestContext): string {
  state.nonce ??= btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(18))))
  return state.nonce
}

function contentPolicyOf(context: RequestContext): string | undefined {
  const csp = context.policy.securityHeaders?.csp
  return csp ? csp.replaceAll('{nonce}', () => nonceOf(context)) : undefined
}

export const securityHeaders: Feature = {
  name: 'security headers',
  policyFields: ['securityHeaders'],
  readPolicy: (source) => ({
    securityHeaders: readSecurityHeaders(source.securityHeaders, ['securityHeaders']),
  }),
  isUsed: (policy) => policy.securityHeaders !== undefined,
  responseHeaders(context, headers) {
    const hsts = context.secure && context.policy.securityHeaders?.hsts
    const csp = contentPolicyOf(context)
    if (hsts) headers.push(['strict-transport-security', hsts])
    if (csp) headers.push(['content-security-policy', csp])
    headers.push(
      ['x-content-type-options', 'nosniff'],
      ['x-frame-options', 'SAMEORIGIN'],
      ['referrer-policy', 'strict-origin-when-cross-origin'],
    )
  },
  requestHeaders(context, changes) {
    const csp = contentPolicyOf(context)
    const { nonce } = context.state
    // Next.js and others read the nonce for their own scripts from the request's policy.
    if (csp && nonce) changes.push([GATE_HEADERS.nonce, nonce], ['content-security-policy', csp])
  },
}
