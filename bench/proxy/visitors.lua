-- A wrk script: 2,000 clients and 200 pages. One request in PAGE_EVERY opens a page, and one in 20 is for /search.
local pageEvery = tonumber(os.getenv("PAGE_EVERY"))
local requests = {}
local turn = 0

function init()
  math.randomseed(1)
  for index = 1, 20000 do
    local client = math.random(0, 1999)
    local isPage = index % pageEvery == 0
    local path = index % 20 == 1 and "/search" or (isPage and "/pages/" or "/api/items/") .. math.random(200)
    requests[index] = wrk.format("GET", path, {
      ["X-Forwarded-For"] = "198.18." .. math.floor(client / 250) .. "." .. client % 250 + 1,
      ["User-Agent"] = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/" .. 120 + client % 20 .. ".0",
      ["Sec-Fetch-Dest"] = isPage and "document" or "empty",
    })
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end
