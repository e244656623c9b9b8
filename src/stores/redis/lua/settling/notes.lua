-- The notes in one space of a key, as in src/limits/settling/notes.ts.
-- State: the most numbers in a payload, a time before which no note expires, a time by which all have; then the token,
-- expiry, payload length and padded payload of each note, in the order of writing. Notes have one width, so a token is
-- found by searching the text, and all are decoded only once one may have expired.
local FIRST, HEAD, sub = 27, 24, string.sub

local notes = {}

local function padding(count)
  return string.rep(encode('>d', 0), count)
end

-- Drops the notes that have expired, and gives the rest room for `slots` numbers.
local function rebuild(list, slots)
  local entries, width, kept, pad = list.entries, HEAD + 8 * list.slots, {}, padding(slots - list.slots)
  list.soonest, list.latest = math.huge, list.now
  for at = 1, #entries, width do
    local expiry = decode('>d', entries, at + 8)
    if expiry > list.now and expiry < math.huge then
      kept[#kept + 1] = sub(entries, at, at + width - 1) .. pad
      list.soonest, list.latest = min(list.soonest, expiry), max(list.latest, expiry)
    elseif expiry ~= expiry or expiry == math.huge then
      unsoundKey = list.key
    end
  end
  list.entries, list.slots = table.concat(kept), slots
end

-- Returns the place of the first note with the claim's token.
local function locate(list)
  local token, width, at = encode('>d', args[list.terms + TERMS_NOTE_TOKEN]), HEAD + 8 * list.slots, 0
  repeat
    at = string.find(list.entries, token, at + 1, true)
  until not at or (at - 1) % width == 0
  return at
end

local function save(list)
  if list.entries == '' then return stage(list.key, false, list.now) end
  stage(list.key, encode('>Hddd', TAG, list.slots, list.soonest, list.latest) .. list.entries, list.latest)
end

function notes.open(claim, now)
  local key = claim.noteKey
  local list = {key = key, terms = claim.terms, now = now, entries = '', slots = 0, soonest = math.huge, latest = now}
  local state = getForWriting(key)
  if not state then return list end
  local tag, slots, soonest, latest
  if #state > FIRST then tag, slots, soonest, latest = decode('>Hddd', state) end
  local hasHeader = tag == TAG and slots >= 0 and slots % 1 == 0 and soonest <= latest and latest < math.huge
  if not (hasHeader and (#state - FIRST + 1) % (HEAD + 8 * slots) == 0) then
    unsoundKey = key
  elseif latest > now then
    list.entries, list.slots, list.soonest, list.latest = sub(state, FIRST), slots, soonest, latest
    if soonest <= now then rebuild(list, slots) end
  end
  return list
end

-- Returns the payload under the claim's token.
function notes.find(list)
  local at = locate(list)
  if not at then return end
  local length, payload = decode('>d', list.entries, at + 16), {}
  local isSound = length >= 0 and length <= list.slots and length % 1 == 0
  for index = 1, isSound and length or 0 do
    payload[index] = decode('>d', list.entries, at + HEAD + 8 * (index - 1))
    isSound = isSound and math.abs(payload[index]) < math.huge
  end
  if isSound then return payload end
  unsoundKey = list.key
end

-- Past the most that the space may hold, the oldest notes go.
function notes.add(list, lifeMs, payload)
  if #payload > list.slots then rebuild(list, #payload) end
  local expiry = list.now + lifeMs
  local entry = encode('>ddd', args[list.terms + TERMS_NOTE_TOKEN], expiry, #payload)
  for _, number in ipairs(payload) do entry = entry .. encode('>d', number) end
  local room = (args[list.terms + TERMS_NOTE_MAX] - 1) * (HEAD + 8 * list.slots)
  local others = #list.entries > room and sub(list.entries, #list.entries - room + 1) or list.entries
  list.entries = others .. entry .. padding(list.slots - #payload)
  list.soonest, list.latest = min(list.soonest, expiry), max(list.latest, expiry)
  save(list)
end

function notes.remove(list)
  local at = locate(list)
  while at do
    list.entries = sub(list.entries, 1, at - 1) .. sub(list.entries, at + HEAD + 8 * list.slots)
    at = locate(list)
  end
  save(list)
end

return notes
