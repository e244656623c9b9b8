-- A wrk script: asks for TARGET_PATH as each address in CLIENTS_FILE in turn.
local requests = {}
local turn = 0

function init()
  for address in io.lines(os.getenv("CLIENTS_FILE")) do
    requests[#requests + 1] = wrk.format("GET", os.getenv("TARGET_PATH"), {
      ["X-Forwarded-For"] = address,
      ["User-Agent"] = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/" .. 120 + #requests % 20 .. ".0",
    })
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end
