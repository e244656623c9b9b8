import { sleep } from '../../base/sleep.ts'
import {
  type Documents,
  MAX_DOCUMENT_BYTES,
  newRevision,
  type StoredDocument,
} from '../../limits/documents.ts'
import type { Store } from '../../limits/store.ts'
import { expectSame, HOUR, limiterOn } from './check.ts'

/** `name` is unused so far, as an id and as the start of one. */
type DocumentCheck = (documents: Documents, name: string, store: Store) => Promise<void>

/** Texts that some server, protocol or driver would parse, trim, escape or normalise. */
const AWKWARD_TEXTS = [
  ...['', ' ', ' a ', '1', '1e3', 'null', 'OK', '"a"', '{"a": 1.0}', '[]', '$a', '%s', '?', '$1', '$$'],
  ...["'", "''", '\\', '\\\\', '\\u0000', "\\'; --", 'a\r\nEND\r\n', '\n', '\t\x01\x7f\x80', '\u2028\u2029'],
  ...['\u00e9', 'e\u0301', '😀', '\u{10ffff}', '\ufffd', '\uffff', '\ufeffa', 'שלום\u202e'],
]
/** Revisions that read as numbers. */
const AWKWARD_REVISIONS = ['1234567890123456', '0000000000000001', '1e00000000000001', '9999999999999999']
const BRIEF_MS = 100
const LAPSE_PATIENCE_MS = 10_000

const fresh = (text: string): StoredDocument => ({ revision: newRevision(), text })

/** What a check that fails leaves behind lapses in an hour. */
function put(
  documents: Documents,
  id: string,
  document: StoredDocument,
  ifRevision?: string | null,
): Promise<boolean> {
  return documents.write({ id, ...document, ifRevision, keepMs: HOUR })
}

async function expectHeld(
  documents: Documents,
  id: string,
  expected: StoredDocument | undefined,
  when: string,
): Promise<void> {
  expectSame(await documents.read([id]), [expected], `The document ${when}`)
  expectSame(await documents.revisionOf(id), expected?.revision, `The revision ${when}`)
}

const swaps: DocumentCheck = async (documents, id) => {
  const [first, second, third] = ['first', 'second', 'third'].map(fresh)
  expectSame(await put(documents, id, first, newRevision()), false, 'A swap of a missing document')
  await expectHeld(documents, id, undefined, 'before any write')
  expectSame(await put(documents, id, first, null), true, 'The creation of a document')
  expectSame(await put(documents, id, second, null), false, 'A second creation')
  expectSame(await put(documents, id, second, newRevision()), false, 'A swap on another revision')
  await expectHeld(documents, id, first, 'after writes that were refused')
  expectSame(await put(documents, id, second, first.revision), true, 'A swap on its revision')
  await expectHeld(documents, id, second, 'after a swap')
  expectSame(await put(documents, id, third), true, 'A write without a condition')
  await expectHeld(documents, id, third, 'after that write')
  await documents.remove([id, `${id}/missing`])
  await expectHeld(documents, id, undefined, 'after its removal')
  expectSame(await put(documents, id, fresh(''), third.revision), false, 'A swap of a removed document')
  expectSame(await put(documents, id, fresh(''), null), true, 'The creation of a removed document')
  await documents.remove([id])
}

const racingWriters: DocumentCheck = async (documents, id) => {
  let revision: string | null = null
  for (let round = 0; round < 3; round++) {
    const rivals = Array.from({ length: 10 }, (_, writer) => fresh(`${round} ${writer}`))
    const won: boolean[] = await Promise.all(rivals.map((each) => put(documents, id, each, revision)))
    expectSame(won.filter(Boolean).length, 1, 'How many of ten writers on one revision won')
    const winner = rivals[won.indexOf(true)]
    await expectHeld(documents, id, winner, 'after a race')
    revision = winner.revision
  }
  const won = await Promise.all(Array.from({ length: 10 }, () => put(documents, `${id}/any`, fresh(''))))
  expectSame(won.every(Boolean), true, 'Whether ten writers without a condition all wrote')
  await documents.remove([id, `${id}/any`])
}

const lifetimes: DocumentCheck = async (documents, name) => {
  const ids = ['kept', 'long', 'shortened', 'brief'].map((each) => `${name}/${each}`)
  const [kept, long, shortened, brief] = ids
  const [lasting, lapsing] = ['lasting', 'lapsing'].map(fresh)
  await documents.write({ id: kept, ...fresh(''), keepMs: BRIEF_MS })
  await documents.write({ id: kept, ...lasting })
  await documents.write({ id: long, ...lasting, keepMs: 1000 * HOUR })
  await documents.write({ id: shortened, ...fresh('') })
  await documents.write({ id: shortened, ...lapsing, keepMs: BRIEF_MS })
  const before = await documents.now()
  await documents.write({ id: brief, ...lapsing, keepMs: BRIEF_MS })
  const giveUpAt = performance.now() + LAPSE_PATIENCE_MS
  while ((await documents.revisionOf(brief)) && performance.now() < giveUpAt) await sleep(BRIEF_MS / 2)
  const livedMs = (await documents.now()) - before
  expectSame(await documents.read(ids), [lasting, lasting, undefined, undefined], 'What outlives a lifetime')
  const isOnTime = Number.isInteger(livedMs) && livedMs >= BRIEF_MS / 2 && livedMs < HOUR
  expectSame(isOnTime, true, `Whether ${livedMs} ms by the store's clock fit a lifetime of ${BRIEF_MS} ms`)
  expectSame(await put(documents, brief, fresh(''), lapsing.revision), false, 'A swap of a lapsed document')
  expectSame(await put(documents, brief, lasting, null), true, 'The creation of a lapsed document')
  await expectHeld(documents, brief, lasting, 'that took the place of a lapsed one')
  await documents.remove(ids)
}

const anyText: DocumentCheck = async (documents, name) => {
  const written = AWKWARD_TEXTS.map((text, at) => ({
    revision: AWKWARD_REVISIONS[at] ?? newRevision(),
    text,
  }))
  // Every third id is written, and the last is as long as an id can be.
  const ids = Array.from({ length: 100 }, (_, at) => `${name}/${at}-`.padEnd(at + 1, 'x'))
  const expected = ids.map((_, at) => (at % 3 === 0 ? written[at / 3] : undefined))
  for (const [at, document] of expected.entries()) if (document) await put(documents, ids[at], document)
  expectSame(await documents.read(ids), expected, 'A hundred documents, some of them missing')
  expectSame(
    await documents.read([ids[3], ids[0], ids[3]]),
    [1, 0, 1].map((at) => written[at]),
    'Ids out of order',
  )
  for (const [at, revision] of AWKWARD_REVISIONS.entries())
    expectSame(await documents.revisionOf(ids[at * 3]), revision, 'A revision that reads as a number')
  await documents.remove(ids)
  expectSame((await documents.read(ids)).some(Boolean), false, 'Whether any is left after their removal')
  expectSame(await documents.read([]), [], 'No documents')
}

const largest: DocumentCheck = async (documents, name) => {
  // One doubles when it is escaped, and the other has characters that a packet's end can split.
  const written = ['"\\\'"', '😀'].map((unit) => fresh(unit.repeat(MAX_DOCUMENT_BYTES / 4)))
  const ids = written.map((_, at) => `${name}/${at}`)
  for (const [at, document] of written.entries()) await put(documents, ids[at], document)
  const intact = (await documents.read(ids)).map((each, at) => each?.text === written[at].text)
  expectSame(intact, [true, true], `Whether texts of ${MAX_DOCUMENT_BYTES} bytes came back as written`)
  await documents.remove(ids)
}

const apartFromCounts: DocumentCheck = async (documents, name, store) => {
  const document = fresh('{}')
  await put(documents, name, document)
  const limiter = limiterOn(store, name, { limit: 2, window: '1h' })
  expectSame((await limiter.limit(name)).remaining, 1, 'What is left for a key that is also an id')
  await store.clear(name)
  await expectHeld(documents, name, document, 'after a limit of its name was cleared')
  await documents.remove([name])
}

export const DOCUMENT_BEHAVIOURS: [string, DocumentCheck][] = [
  ['writes one only on the revision that is expected', swaps],
  ['lets one of many racing writers win', racingWriters],
  ['forgets one when its lifetime ends, and no other', lifetimes],
  ['keeps any text and revision exactly', anyText],
  ['keeps the largest', largest],
  ['keeps them apart from counts', apartFromCounts],
]
