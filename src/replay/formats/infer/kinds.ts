// What a value looks like.
import { isIP } from 'node:net'
import { HOST_AND_PATH, readStatusField } from '../named-fields.ts'
import { readClient } from '../values.ts'

const METHODS = 'GET|POST|PUT|PATCH|DELETE|HEAD|OPTIONS|CONNECT|TRACE|PROPFIND'
const METHOD = new RegExp(`^(?:${METHODS})$`, 'i')
const REQUEST_LINE = new RegExp(`^(?:${METHODS}) (?:/|https?://)`)
/** The codes that are registered, and those that nginx, load balancers and CDNs add. */
const STATUS =
  /^(?:10[0-3]|20[0-8]|226|30[0-8]|4[01]\d|42[1-9]|43[01]|44[049]|451|46[03]|49[4-9]|50\d|51[01]|52\d|530)$/
const AGENT = /^(?!HTTP\/|TLS|SSL)[a-z][\w .+-]{0,40}\/v?\d|^[\w -]{0,40}(?:bot|spider|crawler)\b/i
/** The name of a logger or a source file has dots too. */
const HOST =
  /^(?:[a-z\d-]{1,63}\.){1,10}(?!(?:access|server|request|log|http|main|py|js|go|rb|php)$)[a-z]{2,24}(?::\d{1,5})?$/

/** An IPv4 address, or what can only be an IPv6 one, anywhere in a text. */
export const ANY_ADDRESS: RegExp =
  /(?<![\w./])\d{1,3}(?:\.\d{1,3}){3}(?![\w.])|(?<![\w:])(?:[\da-f]{1,4}(?::[\da-f]{1,4}){7}|(?:[\da-f]{1,4}(?::[\da-f]{1,4}){0,6})?::[\da-f][\da-f:.]{0,40})/i

export const isAbsent = (value: string): boolean => /^(?:-?|null|n\/a)$/i.test(value)
export const isAddress = (value: string): boolean => isIP(readClient(value) ?? '') > 0
export const isMethod = (value: string): boolean => METHOD.test(value)
export const isRequestLine = (value: string): boolean => REQUEST_LINE.test(value)
export const isPath = (value: string): boolean => value[0] === '/'
export const isUrl = (value: string): boolean => /^[a-z][a-z-]{1,15}:\/\//i.test(value)
export const isHostAndPath = (value: string): boolean => HOST_AND_PATH.test(value)
export const isStatus = (value: string): boolean => STATUS.test(String(readStatusField(value)))
export const isAgent = (value: string): boolean => AGENT.test(value) && !isHostAndPath(value)
export const isHost = (value: string): boolean => HOST.test(value)
export const isBoolean = (value: string): boolean => /^(?:true|false)$/i.test(value)
export const isPrivateAddress = (value: string): boolean =>
  /^(?:(?:::ffff:)?(?:10|127|192\.168|172\.(?:1[6-9]|2\d|3[01]))\.|f[cd][\da-f]{2}:|::1$)/i.test(
    readClient(value) ?? '',
  )
export const isErrorLevel = (value: string): boolean =>
  /^(?:\w+:)?(?:err(?:or)?|warn(?:ing)?|crit(?:ical)?|alert|emerg|fatal|severe|panic):?$/i.test(value)

/** One address, or a list that ends with one. */
export function isAddresses(value: string): boolean {
  return isAddress(value.slice(value.lastIndexOf(',') + 1).trim())
}

export function isTarget(value: string): boolean {
  return isPath(value) || isRequestLine(value) || isUrl(value) || isHostAndPath(value)
}
