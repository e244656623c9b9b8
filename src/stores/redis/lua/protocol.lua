-- What the script and the TypeScript around it agree on. The generated module exports these constants.

-- KEYS

-- The first key is the idempotency key. It holds the last reply, so that a command sent again is not run again.
-- Then come, for each claim of each request, the key of its ban and one key for each meter. A request with terms
-- ends with more: for each claim, the history of each meter that has one, and then the space of its note.
IDEMPOTENCY_KEY = 1
FIRST_KEY = 2
-- The keys of a call with short arguments.
SHORT_BAN_KEY = 2
SHORT_METER_KEY = 3

-- How long an idempotency key outlives the deadline of the call that first wrote it.
BRIEF_SPARE_MS = 2000
-- One whose name ends so lasts through an outage, after which it tells what became of a call whose reply was lost.
LASTING_SUFFIX = '-lasting'
LASTING_SPARE_MS = 360000

-- ARGUMENTS: one flat JSON list, `args`. Its times are by the server's clock.

CALL_SERIAL = 1
CALL_DEADLINE = 2
-- Item 3 is false, unless the arguments are short.
CALL_NOT_BEFORE = 4
CALL_RUNS = 5

-- A run is a number of requests that differ only in their keys. These are offsets from its start.
RUN_REQUEST_COUNT = 0
RUN_OPERATION = 1
-- False for the server's time.
RUN_NOW = 2
-- Negative for a ban that is to take nothing from the stored one.
RUN_BAN_MS = 3
RUN_KEYS_PER_REQUEST = 4
-- How long its keys outlive their states.
RUN_SPARE_MS = 5
RUN_CLAIMS_LENGTH = 6
RUN_CLAIMS = 7

-- A claim's meters follow its ban steps.
CLAIM_COST = 0
CLAIM_METER_COUNT = 1
CLAIM_BAN_STEP_COUNT = 2
CLAIM_BAN_STEPS = 3

METER_ALGORITHM = 0
METER_LIMIT = 1
METER_WINDOW = 2
METER_MAX_COST = 3
-- Each algorithm gives this its own meaning.
METER_PARAMETER = 4
METER_MARK = 5
METER_LENGTH = 6

-- In a run with terms, the claims are followed by the terms of each, and each of those by the periods of its meters.
-- What does not apply is false.
TERMS_DEFERRED = 0
TERMS_ACTUAL = 1
TERMS_AT = 2
TERMS_NOTE_KIND = 3
TERMS_NOTE_TOKEN = 4
TERMS_NOTE_LIFE_MS = 5
TERMS_NOTE_MAX = 6
TERMS_NOTE_OWNER = 7
TERMS_LENGTH = 8

PERIODS_KEEP_MS = 0
-- The calendar's periods that hold the request's time and the terms' `at`. Without a history, only the latter's end.
PERIODS_NOW = 1
PERIODS_AT = 4
PERIODS_LENGTH = 7

PERIOD_FROM = 0
PERIOD_TO = 1
PERIOD_NEXT = 2

-- Such a run ends with what it would have without terms. These count back from the next run.
TRAILER_CLAIMS_LENGTH = 2
TRAILER_KEY_COUNT = 1

-- Kinds of note.
RESERVATION = 1
DISTINCT = 2
ONCE = 3

-- A batch of one take, of one limit and on the server's clock, has short arguments: these follow its deadline.
SHORT_ALGORITHM = 3
SHORT_COST = 4
SHORT_LIMIT = 5
SHORT_WINDOW = 6
SHORT_MAX_COST = 7
SHORT_PARAMETER = 8
SHORT_BAN_STEPS = 9

-- Operations. The script relies on their order: decisions, then amendments, then the rest.
TAKE = 1
TRY = 2 -- luacheck: ignore (it is the decision that is neither of the others)
PEEK = 3
REFUND = 4
RENEW = 5
RESET = 6
UNBAN = 7
BAN = 8
SETTLE = 9
HISTORY = 10
-- Added to the operation of a run with terms, which keeps it off every shortcut. The last two always have terms.
WITH_TERMS = 10
-- A dry run is sent as the negative of its take's number. It answers as that take would, and writes nothing.

-- Algorithms.
SLIDING_LOG = 1
FIXED_WINDOW = 2
SLIDING_WINDOW = 3
BUCKETS = 4
CONCURRENCY = 5

-- THE REPLY: a list of whole numbers, as text because drivers round large integers.
--   reply    serial, the server's time, answer... (none when the call ran outside its time)
--   answer   outcome, and for take, try, peek and settle: claim...; or
--            for history: outcome, the number of periods, and the start, end, use and size of each; or
--            a fault and the position of its key in the request
--   claim    time still banned (negative when this request began the ban), reading...
--   reading  remaining, reset: a plain pass, whose mark is the time of its reset; or
--            remaining, -1 - reset, wait (negative for a pass that must be delayed), mark

-- Outcomes. A refusal is 0, and a fault is greater than OK.
OK = 1 -- luacheck: ignore (the script has it as text)
DAMAGED = 2
TOO_NEW = 3
-- On Cluster: a key of the request is not wholly on this node.
ELSEWHERE = 4

-- STATES: the two bytes "h1", then big-endian doubles.
TAG = 0x6831
FOREVER = 9007199254740991
