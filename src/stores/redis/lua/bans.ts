/** State: offences so far, 1 when set by hand, end of the ban, time when the offences are forgotten. */
export const BANS = `
local DAY = 86400000
local ban = {}

-- Gives how long the ban still runs (FOREVER for a permanent one), whether it was set by hand, and the
-- offences that still count; or nothing for a state that is not sound.
function ban.read(state, now)
  if #state ~= 34 then return end
  local tag, offences, byHand, ends, expiry = decode('>Hdddd', state)
  if not (tag == TAG and offences >= 0 and offences % 1 == 0 and ends <= expiry and expiry <= FOREVER) then return end
  return ends == FOREVER and FOREVER or max(0, ends - now), byHand == 1, expiry > now and offences or 0
end

-- The lengths of the bans are plan[first] to plan[last].
function ban.escalate(state, now, first, last)
  local offences = state and select(3, ban.read(state, now)) or 0
  local memory = last > first and DAY or 0
  for at = first, last do
    if last > first and plan[at] < FOREVER then memory = max(memory, plan[at]) end
  end
  local ends = min(FOREVER, now + plan[min(first + offences, last)])
  local expiry = min(FOREVER, ends + memory)
  return encode('>Hdddd', TAG, offences + 1, 0, ends, expiry), expiry
end

function ban.byHand(now, duration)
  local ends = min(FOREVER, now + duration)
  return encode('>Hdddd', TAG, 0, 1, ends, ends), ends
end

return ban
`
