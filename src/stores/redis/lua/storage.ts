/**
 * Reading and writing states. On Cluster the keys come as arguments (`spread`), so that one call can serve all
 * the slots of a node. Redis then checks each read, which fails for a key that has moved or is moving.
 */
export const STORAGE = `
local spread = #ARGV > 1
local keys = spread and ARGV or KEYS
local stored, written, spare = false, {}, 0

-- Gives an error, or nothing.
local function fetch(first, last)
  local values = redis.pcall('MGET', unpack(keys, first, last))
  if values.err then return values end
  if not stored then
    stored = values
  else
    for at = 1, #values do stored[first + at - 1] = values[at] end
  end
end

-- MGET shows a key of another type as missing.
local function isForeign(at)
  return written[keys[at]] == nil and call('EXISTS', keys[at]) == 1
end

local function get(at)
  local state = written[keys[at]]
  if state == nil then return stored[at] end
  return state
end

local function put(at, state, expiry, now, isBan, sameExpiry)
  if sameExpiry and spare == 0 then
    call('SET', keys[at], state, 'KEEPTTL')
  elseif expiry <= now then
    state = false
    call('DEL', keys[at])
  elseif isBan and expiry == FOREVER then
    call('SET', keys[at], state)
  else
    call('SET', keys[at], state, 'PX', format('%d', expiry - now + spare))
  end
  written[keys[at]] = state
end
`
