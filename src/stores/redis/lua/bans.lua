-- State: offences so far, 1 for a manual ban, end of the ban, time when the offences are forgotten.
DAY_MS = 86400000

local ban = {}

-- Returns how long the ban still runs (FOREVER for a permanent one), whether it was manual, and the
-- offences that still count; or nothing for a state that is not sound.
function ban.read(state, now)
  if #state ~= 34 then return end
  local tag, offences, manual, ends, expiry = decode('>Hdddd', state)
  if not (tag == TAG and offences >= 0 and offences % 1 == 0 and ends <= expiry and expiry <= FOREVER) then return end
  return ends == FOREVER and FOREVER or max(0, ends - now), manual == 1, expiry > now and offences or 0
end

-- The lengths of the bans are args[first] to args[last].
function ban.escalate(state, now, first, last)
  local offences = state and select(3, ban.read(state, now)) or 0
  local memory = last > first and DAY_MS or 0
  for at = first, last do
    if last > first and args[at] < FOREVER then memory = max(memory, args[at]) end
  end
  local ends = min(FOREVER, now + args[min(first + offences, last)])
  local expiry = min(FOREVER, ends + memory)
  return encode('>Hdddd', TAG, offences + 1, 0, ends, expiry), expiry
end

-- A manual ban that takes nothing from the one in `state`, which may be empty.
function ban.manual(state, now, duration)
  local ends = min(FOREVER, now + duration)
  local offences, expiry = 0, ends
  if ban.read(state, now) then
    local _, had, _, ended, forgotten = decode('>Hdddd', state)
    if ended >= ends then return state, forgotten end
    if forgotten > now then offences, expiry = had, max(ends, forgotten) end
  end
  return encode('>Hdddd', TAG, offences, 1, ends, expiry), expiry
end

return ban
