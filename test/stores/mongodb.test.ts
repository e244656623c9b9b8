import { randomUUID } from 'node:crypto'
import { BSON, MongoClient } from 'mongodb'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { createLimiter } from '../../src/limits/limiter.ts'
import { mongoStore } from '../../src/stores/mongodb/index.ts'
import { startMongoStandIn } from '../support/mongo-stand-in.ts'
import { race } from '../support/race.ts'
import { fixture, hourly, PATIENT, recordSuite } from './record-suite.ts'

const realUrl = process.env.HEADGATE_TEST_MONGODB_URL
const standIn = realUrl ? undefined : await startMongoStandIn()
const url = realUrl ?? standIn?.url
const client = url && new MongoClient(url)
const db = client?.db(`headgate-test-${randomUUID()}`)

afterAll(async () => {
  if (realUrl) await db.dropDatabase()
  await client?.close()
  await standIn?.stop()
})

const open = (options = {}) => mongoStore({ db, ...PATIENT, ...options })
const stored = (_id: string) => db.collection<{ _id: string }>('headgate_state').findOne({ _id })

describe.skipIf(!url)(`the MongoDB store, on ${realUrl ? 'a real server' : 'a stand-in'}`, () => {
  recordSuite({
    open,
    async loadFixture() {
      await db.collection('headgate_state').insertMany(BSON.EJSON.parse(fixture('mongodb-v1.json')))
      return { open, readNewer: () => stored('fixture newer') }
    },
  })

  test('four processes pass exactly the limit', () =>
    race(
      `import { MongoClient } from 'mongodb'; import { mongoStore } from 'headgate/mongodb'
      const store = mongoStore({ db: new MongoClient(process.env.URL).db('${db.databaseName}'), timeout: '30s' })`,
      { env: { URL: url } },
    ))

  test('documents carry a date for the TTL index, permanent bans aside', async () => {
    const limiter = hourly(open(), 1)
    await Promise.all([limiter.limit('lapses'), limiter.ban('stays', 'forever')])
    const minutes = ((await stored('headgate lapses')).expiresAt - Date.now()) / 60_000
    expect(minutes).toBeGreaterThan(60)
    expect(minutes).toBeLessThan(63)
    expect((await stored('headgate stays')).expiresAt).toBeNull()
    const indexes = await db.collection('headgate_state').listIndexes().toArray()
    expect(indexes).toContainEqual(expect.objectContaining({ key: { expiresAt: 1 }, expireAfterSeconds: 0 }))
    await limiter.clear()
    expect((await stored('headgate stays'))?.expiresAt ?? new Date(0)).toEqual(new Date(0))
  })

  test('counts on a client that asks for no acknowledgement', async () => {
    const unacknowledged = client.db(db.databaseName, { writeConcern: { w: 0 } })
    const limiters = [1, 2, 3, 4].map(() => hourly(open({ db: unacknowledged }), 1, 'unacknowledged'))
    const decisions = await Promise.all(limiters.map((limiter) => limiter.limit('k')))
    expect(decisions.map(({ reason }) => reason).sort()).toEqual(['limit', 'limit', 'limit', 'ok'])
  })

  test("goes by the server's clock", async () => {
    const windowMs = 36_500 * 86_400_000
    const ahead = await startMongoStandIn({ clockAheadMs: 3_600_000 })
    const own = new MongoClient(ahead.url)
    onTestFinished(() => own.close().then(ahead.stop))
    const options = { name: 'api', limit: 1, window: windowMs, algorithm: 'fixed-window' } as const
    const { resetMs } = await createLimiter({ ...options, store: open({ db: own.db() }) }).limit('k')
    expect(Math.round((windowMs - resetMs - Date.now()) / 600_000)).toBe(6)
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
