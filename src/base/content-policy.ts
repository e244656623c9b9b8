import { sha256 } from '@noble/hashes/sha2.js'

const hashOf = (content: string): string =>
  `'sha256-${btoa(String.fromCharCode(...sha256(new TextEncoder().encode(content))))}'`

/** A content security policy that lets a page use its own inline script and style, and load nothing. */
export function contentPolicy(script: string, style: string): string {
  return `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}`
}
