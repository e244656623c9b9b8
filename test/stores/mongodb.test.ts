import { BSON, MongoClient } from 'mongodb'
import { afterAll, describe, expect, test } from 'vitest'
import { MongoBackend } from '../../src/stores/mongodb/backend.ts'
import { mongoStore } from '../../src/stores/mongodb/index.ts'
import { startMongo } from '../support/mongodb.ts'
import { race } from '../support/race.ts'
import { documentSuite, expectLateChangesDropped, holdable } from './document-suite.ts'
import { askedTwoHoursAhead, fixture, hourly, PATIENT, recordSuite } from './record-suite.ts'

const server = await startMongo('--setParameter=ttlMonitorSleepSecs=1')
const client = server && new MongoClient(server.url)
const db = client?.db()

afterAll(async () => {
  await client?.close()
  await server?.stop()
})

const open = (options = {}) => mongoStore({ db, ...PATIENT, ...options })
const stored = (_id: string) => db.collection<{ _id: string }>('headgate_state').findOne({ _id })

describe.skipIf(!server)('the MongoDB store', () => {
  recordSuite({
    open,
    async loadFixture() {
      for (const name of ['mongodb-v1.json', 'mongodb-settling-v1.json'])
        await db.collection('headgate_state').insertMany(BSON.EJSON.parse(fixture(name)))
      return { open, readNewer: () => stored('fixture newer') }
    },
  })

  documentSuite({
    open,
    loadFixture: () =>
      db.collection('headgate_state').insertMany(BSON.EJSON.parse(fixture('mongodb-documents-v1.json'))),
  })

  test('a change of a document that the driver held past its deadline does nothing', async () => {
    const collection = db.collection('headgate_state')
    const line = holdable()
    for (const method of ['updateOne', 'deleteMany']) {
      const send = collection[method].bind(collection)
      collection[method] = (...args) => line.passed().then(() => send(...args))
    }
    const holding = { collection: () => collection, command: (command) => db.command(command) }
    await expectLateChangesDropped(new MongoBackend(holding, 'headgate_state', 'late').documents, line.holdUp)
  })

  test('four processes pass exactly the limit', () =>
    race(
      `import { MongoClient } from 'mongodb'; import { mongoStore } from 'headgate/mongodb'
      const store = mongoStore({ db: new MongoClient(process.env.URL).db(), timeout: '30s' })`,
      { env: { URL: server.url } },
    ))

  test('the TTL index removes documents, permanent bans aside', async () => {
    const limiter = hourly(open(), 1)
    await Promise.all([limiter.limit('lapses'), limiter.ban('stays', 'forever')])
    const minutes = ((await stored('headgate lapses')).expiresAt - Date.now()) / 60_000
    expect(minutes).toBeGreaterThan(60)
    expect(minutes).toBeLessThan(63)
    expect((await stored('headgate stays')).expiresAt).toBeNull()
    const indexes = await db.collection('headgate_state').listIndexes().toArray()
    expect(indexes).toContainEqual(expect.objectContaining({ key: { expiresAt: 1 }, expireAfterSeconds: 0 }))
    await limiter.clear()
    await expect.poll(() => stored('headgate stays'), { timeout: 30_000 }).toBeNull()
  })

  test('counts on a client that asks for no acknowledgement', async () => {
    const unacknowledged = client.db(db.databaseName, { writeConcern: { w: 0 } })
    const limiters = [1, 2, 3, 4].map(() => hourly(open({ db: unacknowledged }), 1, 'unacknowledged'))
    const decisions = await Promise.all(limiters.map((limiter) => limiter.limit('k')))
    expect(decisions.map(({ reason }) => reason).sort()).toEqual(['limit', 'limit', 'limit', 'ok'])
  })

  test("goes by the server's clock", async () => {
    expect(await askedTwoHoursAhead(open())).toBe('limit')
  })
})

test('wrong options name the fix and never show a connection string', () => {
  expect(() => mongoStore({ db: 'mongodb://app:hunter2@db' as never })).toThrow(
    /client\.db\(\), but is "a string"/,
  )
  expect(() => mongoStore({ db: new MongoClient('mongodb://127.0.0.1:1') as never })).toThrow(
    /client\.db\(\)/,
  )
})
