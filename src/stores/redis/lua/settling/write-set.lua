-- Holds back the writes of one request until all that it has read has proved sound.

writeSet = false
-- The key of a state that is not sound. A reader that finds one names it here, and goes on as if there were none.
unsoundKey = false

-- Returns the state of a key that is about to be written.
function getForWriting(key)
  local state, name = get(key), keys[key]
  if not state and written[name] == nil and findForeign({name}, key) then unsoundKey = key end
  return state
end

-- `patch` is all that differs from the present state, and lies after its first `offset` bytes.
function stage(key, state, expiry, sameExpiry, offset, patch)
  writeSet[#writeSet + 1] = {key, state, expiry, sameExpiry, offset, patch}
end

function commit(now)
  for _, write in ipairs(writeSet) do
    local key, state, expiry, sameExpiry, offset, patch = unpack(write, 1, 6)
    if patch and spareMs == 0 then
      call('SETRANGE', keys[key], format('%d', offset), patch)
      written[keys[key]] = state
    else
      put(key, state, expiry, now, false, sameExpiry)
    end
  end
end
