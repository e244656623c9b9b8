import { FOREVER } from '../../../limits/duration.ts'
import { BANS } from './bans.ts'
import { BUCKETS } from './buckets.ts'
import { CONCURRENCY } from './concurrency.ts'
import { FIXED_WINDOW } from './fixed-window.ts'
import { ALGORITHMS, DAMAGED, ELSEWHERE, OK, OPERATIONS, TOO_NEW } from './protocol.ts'
import { CHANGE, DECIDE, PASS_PLAINLY, PUNISH } from './requests.ts'
import { SLIDING_LOG } from './sliding-log.ts'
import { SLIDING_WINDOW } from './sliding-window.ts'
import { STORAGE } from './storage.ts'

/** A caller's clock may stand still while the server's runs on, so its states are kept this much longer. */
const SPARE_MS = 3_600_000
const RECEIPT_SPARE_MS = 2000
/** `unpack` fails at 8,000 values. */
const KEYS_PER_READ = 4000

/** Written into the text as numbers: a Lua local that closures share costs an allocation on every call. */
const CONSTANTS: Record<string, number> = {
  TAG: 0x6831,
  FOREVER,
  // What an algorithm is asked to do.
  CHARGE: 1,
  LOOK: 2,
  REFUND: OPERATIONS.refund,
  RENEW: OPERATIONS.renew,
  // The parts that are not algorithms.
  BANS: 6,
  PUNISH: 7,
  CHANGE: 8,
}

// A state is the two bytes "h1" (TAG), then big-endian doubles. Each algorithm is one pure function,
//   (state or false, now, cost, limit, window, maxCost, parameter, action, mark)
//     -> new state or false, its expiry, remaining, reset, wait, whether the expiry is as it was, and
//        the mark where that is not the expiry
// that mirrors its namesake in src/limits/algorithms. It returns nothing for a state that is not sound.
// Redis runs the whole text on each call, so each part is built only once a request needs it.
const SOURCE = `
local call, encode, decode, format = redis.call, struct.pack, struct.unpack, string.format
local floor, min, max = math.floor, math.min, math.max
local plan = cjson.decode(ARGV[1])
local clock = call('TIME')
local serverNow = clock[1] * 1000 + floor(clock[2] / 1000)
local reply, size = {format('%d,%d', plan[3], serverNow), false, false, false}, 1
${STORAGE}
local function isNewer(state)
  return state and string.find(state, '^h[2-9]')
end

local parts = {false, false, false, false, false, false, false, false}
local function part(id)
  local function build()
    if id == ${ALGORITHMS['sliding-log']} then ${SLIDING_LOG}
    elseif id == ${ALGORITHMS['fixed-window']} then ${FIXED_WINDOW}
    elseif id == ${ALGORITHMS['sliding-window']} then ${SLIDING_WINDOW}
    elseif id == ${ALGORITHMS['token-bucket']} then ${BUCKETS}
    elseif id == ${ALGORITHMS.concurrency} then ${CONCURRENCY}
    elseif id == BANS then ${BANS}
    elseif id == PUNISH then ${PUNISH}
    else ${CHANGE}
    end
  end
  parts[id] = parts[id] or build()
  return parts[id]
end
${DECIDE}
local moving = false
if spread then
  stored = {call('GET', KEYS[1])}
  -- A call that was redirected into a slot on the move would take keys that have yet to arrive for new ones.
  moving = redis.pcall('MGET', KEYS[1], KEYS[1] .. '+').err
else
  for first = 1, #keys, ${KEYS_PER_READ} do
    local failure = fetch(first, min(first + ${KEYS_PER_READ - 1}, #keys))
    if failure then return failure end
  end
end

local lastSerial = stored[1] and tonumber(string.match(stored[1], '^%d+')) or 0
if lastSerial == plan[3] then return stored[1] end
if lastSerial > plan[3] or serverNow < plan[1] or serverNow >= plan[2] then return reply[1] end

local run, key = 4, 2
while plan[run] do
  local operation, now, width = plan[run + 1], plan[run + 2] or serverNow, plan[run + 4]
  local from, to = run + 6, run + 5 + plan[run + 5]
  spare = plan[run + 2] and ${SPARE_MS} or 0
  local left = plan[run]
  local plain = not spread and operation == ${OPERATIONS.take} and width == 2 and plan[from + 1] == 1
  while left > 0 do
    if plain then ${PASS_PLAINLY} end
    if left == 0 then break end
    left = left - 1
    size = size + 1
    reply[size] = '${ELSEWHERE},0'
    if not (spread and (moving or fetch(key, key + width - 1))) then
      -- The detail is the place of an unsound key when there is no outcome, else the length of the charges.
      local ok, detail, banned
      local shift = size + 1 - key
      if operation >= REFUND then
        ok, detail = part(CHANGE)(from, to, key, now, operation, plan[run + 3], width)
      else
        ok, detail, banned = measure(from, to, key, now, operation == ${OPERATIONS.peek} and LOOK or CHARGE, shift)
        if ok then
          for at = 1, detail, 4 do
            put(charges[at], charges[at + 1], charges[at + 2], now, false, charges[at + 3])
          end
        elseif ok == false then
          -- A refusal shows the counts without the charges that would have fitted.
          if detail > 0 then measure(from, to, key, now, LOOK, shift) end
          if operation == ${OPERATIONS.take} and not banned then
            for at, left in pairs(part(PUNISH)(from, to, key, now)) do reply[at + shift] = format('%d', -left) end
          end
        end
      end
      if ok == nil then
        reply[size] = format('%d,%d', isNewer(get(detail)) and ${TOO_NEW} or ${DAMAGED}, detail - key)
      else
        reply[size] = ok and '${OK}' or '0'
        if operation < REFUND then size = size + width end
      end
    end
    key = key + width
  end
  run = to + 1
end

local text = table.concat(reply, ',', 1, size)
if next(written) then call('SET', KEYS[1], text, 'PX', format('%d', plan[2] - serverNow + ${RECEIPT_SPARE_MS})) end
return text
`

export const SCRIPT: string = SOURCE.replace(/^ +(--.*\n)?|^--.*\n/gm, '').replace(/\b[A-Z]+\b/g, (word) =>
  String(CONSTANTS[word] ?? word),
)
