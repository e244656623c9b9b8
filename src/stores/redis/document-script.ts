import { REVISION_LENGTH } from '../../limits/documents.ts'
import { DAMAGED, HEADER_LENGTH, headerOf } from '../shared/document-value.ts'

/** A reply ends once it is this long, so that a batch behind it on the connection is not kept waiting. */
const REPLY_BYTES = 500_000

export const WRITTEN = 1
export const TOO_LATE = 2

/**
 * ARGV is an operation and, for a change, its deadline. A write adds the value, the header that it expects (`*` for any,
 * empty for none) and a lifetime. A change answers with the server's time and its outcome. The script uses no library
 * and only declared keys, as Upstash asks.
 */
export const DOCUMENT_SCRIPT: string = `local operation, key = ARGV[1], KEYS[1]
local function isError(reply) return type(reply) == 'table' end
local function checked(value)
  if isError(value) then
    if not string.find(value.err, 'WRONGTYPE') then error(value.err) end
  elseif not value or value == '' then
    return ''
  elseif string.find(value, '^${headerOf('[0-9a-f]'.repeat(REVISION_LENGTH))}') then
    return value
  end
  return '${headerOf(DAMAGED.revision)}'
end
local function header()
  local value = redis.pcall('GETRANGE', key, '0', '${HEADER_LENGTH - 1}')
  -- An ACL that was written for counting alone allows GET, and not GETRANGE.
  if isError(value) then value = redis.pcall('GET', key) end
  return string.sub(checked(value), 1, ${HEADER_LENGTH})
end
if operation == 'header' then return header() end
if operation == 'read' then
  local values, bytes = {}, 0
  for at = 1, #KEYS do
    values[at] = checked(redis.pcall('GET', KEYS[at]))
    bytes = bytes + #values[at]
    if bytes > ${REPLY_BYTES} then break end
  end
  return values
end
local clock = redis.call('TIME')
local function answer(outcome) return {clock[1], clock[2], outcome} end
if operation == 'now' then return answer(0) end
if clock[1] * 1000 + clock[2] / 1000 >= tonumber(ARGV[2]) then return answer(${TOO_LATE}) end
if operation == 'remove' then
  redis.call('DEL', (unpack or table.unpack)(KEYS))
  return answer(${WRITTEN})
end
local value, expected, keepMs = ARGV[3], ARGV[4], ARGV[5]
if expected ~= '*' then
  local found = header()
  -- A driver may send a command again after a lost reply, and it then finds its own revision.
  if found ~= expected then return answer(found == string.sub(value, 1, ${HEADER_LENGTH}) and ${WRITTEN} or 0) end
end
if keepMs == '' then redis.call('SET', key, value) else redis.call('SET', key, value, 'PX', keepMs) end
return answer(${WRITTEN})
`
