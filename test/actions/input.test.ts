import fc from 'fast-check'
import * as v from 'valibot'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod3'
import { readBody } from '../../src/actions/body.ts'
import { createActionClient } from '../../src/actions/index.ts'
import { formOf } from './support.ts'

const client = createActionClient()
const echo = client.action(({ input }) => input)
const query = (text: string) => formOf(...new URLSearchParams(text))
const nested = (depth: number): unknown => (depth ? [nested(depth - 1)] : 0)

describe('a form', () => {
  test.each([
    ['news=true&news=false', { data: { news: true } }],
    ['news=false&news=true', { data: { news: true } }],
    ['news=on&news=', { data: { news: true } }],
    ['news=0&news=false', { data: { news: false } }],
    ['news=maybe&news=true', { validationErrors: { news: [expect.any(String)] } }],
  ])('reads a box and its hidden twin, %s', async (text, result) => {
    for (const schema of [
      z.object({ news: z.boolean() }),
      z3.object({ news: z3.boolean() }),
      v.object({ news: v.boolean() }),
    ])
      expect(await client.schema(schema).action(({ input }) => input)(query(text))).toEqual(result)
  })

  test.each([
    ['a=1&b=2&a=3&a=4', { a: ['1', '3', '4'], b: '2' }],
    ['tags[]=x', { tags: ['x'] }],
    ['a.b=1&a[c]=2&a[d.e]=3', { a: { b: '1', c: '2', 'd.e': '3' } }],
    ['rows[1].n=b&rows.0.n=a&rows[0][tags][]=t', { rows: [{ n: 'a', tags: ['t'] }, { n: 'b' }] }],
    ['a[2]=c', { a: [undefined, undefined, 'c'] }],
    ['$ACTION_ID_1=&$ACTION_KEY=k&x=', { x: '' }],
    [
      'a[=1&..=2&toString.x=3&constructor=4',
      { 'a[': '1', '..': '2', toString: { x: '3' }, constructor: '4' },
    ],
  ])('%s', async (text, expected) => {
    expect(JSON.stringify((await echo(query(text))).data)).toBe(JSON.stringify(expected))
  })

  test('keeps files, and drops a file input that was left empty', async () => {
    const [photo, empty] = [new File(['abc'], 'a.png'), new File([], 'empty.txt')]
    const { data } = await echo(formOf(['photos', photo], ['photos', empty], ['none', new File([], '')]))
    expect(Object.keys(data)).toEqual(['photos'])
    expect(await Promise.all(data.photos.map((file) => file.text()))).toEqual(['abc', ''])
  })

  const zodForm = (zod) =>
    zod.object({
      agree: zod.boolean(),
      sizes: zod.array(zod.number()),
      age: zod.number().optional(),
      day: zod.date().optional(),
      code: zod.string().optional(),
    })
  describe.each([
    ['Zod 3', zodForm(z3)],
    ['Zod 4', zodForm(z)],
    [
      'Valibot',
      v.object({
        agree: v.optional(v.boolean(), false),
        sizes: v.optional(v.array(v.number()), []),
        age: v.optional(v.number()),
        day: v.optional(v.date()),
        code: v.optional(v.string()),
      }),
    ],
  ])('with %s', (_, schema) => {
    const action = client.schema(schema).action(({ input }) => input)

    test.each([
      ['', { agree: false, sizes: [] }],
      ['agree=on&sizes=1&code=007', { agree: true, sizes: [1], code: '007' }],
      ['agree=false&agree=on&sizes=1&sizes=-2.5&age=', { agree: true, sizes: [1, -2.5] }],
      [
        'day=2027-02-01&age=30&code=on',
        { agree: false, sizes: [], day: new Date('2027-02-01'), age: 30, code: 'on' },
      ],
    ])('converts "%s"', async (text, data) => {
      expect(await action(query(text))).toEqual({ data })
    })

    test('leaves what it cannot convert to the schema, and never converts an object', async () => {
      const fields = async (input: unknown) => Object.keys((await action(input)).validationErrors)
      expect(await fields(query('agree=maybe&sizes=0x10&day=2027-02-31'))).toEqual([
        'agree',
        'sizes.0',
        'day',
      ])
      expect(await fields({ agree: 'on', sizes: [] })).toEqual(['agree'])
    })
  })
})

describe('bad input', () => {
  const cycle: unknown[] = []
  cycle.push(cycle)
  let bomb: unknown = 0
  for (let level = 0; level < 60; level++) bomb = [bomb, bomb]

  test.each(
    [
      ['__proto__ in a form', 400, query('a[__proto__][admin]=1')],
      ['constructor.prototype', 400, query('constructor.prototype.admin=1')],
      ['__proto__ in JSON', 400, JSON.parse('{"a":[{"__proto__":{"admin":1}}]}')],
      ['a huge index', 400, query('a[4294967294]=1')],
      ['an index past any number', 400, query(`a[${'9'.repeat(400)}]=1`)],
      ['many large indexes', 413, query('a[9999]=1&b[9999]=1')],
      ['many fields', 413, query('a=&'.repeat(10_001))],
      ['a deep name', 400, query(`${'a.'.repeat(64)}a=1`)],
      ['a long name', 400, query(`${'a'.repeat(2000)}=1`)],
      ['a name of two shapes', 400, query('a=1&a.b=2')],
      ["a list's length", 400, query('a[0]=1&a.length=9999999')],
      ['a large file', 413, formOf(['file', new File([new Uint8Array(2 ** 20 + 1)], 'a')])],
      ['large text', 413, { text: 'é'.repeat(2 ** 19 + 1) }],
      ['a large map', 413, new Map([[1, new Set([new Uint8Array(2 ** 20)])]])],
      ['deep nesting', 400, nested(65)],
      ['a cycle', 400, cycle],
      ['a value shared 2^60 times', 413, bomb],
      ['a vast empty list', 413, Array(2 ** 31)],
    ].map(([name, status, input]) => [name, status, () => input]),
  )('%s gets %i, and nothing runs', async (_, status, input) => {
    const middleware = vi.fn()
    const result = await client.use(middleware).action(() => {})(input())
    expect(result).toMatchObject({
      error: { status, code: status === 400 ? 'BAD_INPUT' : 'INPUT_TOO_LARGE' },
    })
    expect(middleware).not.toHaveBeenCalled()
  })

  test('input at the limits passes, and the size can be raised', async () => {
    expect(await echo(nested(64))).toHaveProperty('data')
    expect(await echo('a'.repeat(2 ** 20))).toHaveProperty('data')
    const roomy = createActionClient({ maxInputBytes: 2 ** 22 }).action(() => 'ok')
    expect(await roomy('a'.repeat(2 ** 21))).toEqual({ data: 'ok' })
  })

  test('any form is parsed whole or refused, and no prototype changes', async () => {
    const pieces = [
      'a',
      'b',
      '0',
      '1',
      '12',
      '99999',
      '.',
      '.',
      '[',
      ']',
      '[]',
      '[0]',
      '[a]',
      '__proto__',
      'constructor',
      'prototype',
      'length',
      'push',
    ]
    const name = fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((each) => each.join(''))
    const leaves = (value): string[] =>
      typeof value === 'string' ? [value] : Object.values(value ?? {}).flatMap(leaves)
    const prototypes = () => [Object, Array, String, Function].map((each) => Reflect.ownKeys(each.prototype))
    const before = prototypes()
    const property = fc.asyncProperty(fc.array(name, { maxLength: 6 }), async (names) => {
      const { data, error } = await echo(
        formOf(...names.map((each, index): [string, string] => [each, `${index}`])),
      )
      if (error) expect(error.code).toBe('BAD_INPUT')
      else expect(leaves(data).sort()).toEqual(names.map((_, index) => `${index}`))
    })
    await fc.assert(property, { seed: 6, numRuns: 3000 })
    expect(prototypes()).toEqual(before)
  })
})

describe('a body', () => {
  const read = (type: string, text: string) =>
    readBody((name) => (name === 'content-type' ? type : null), [Buffer.from(text)], 20)

  test('is JSON, a form or nothing', async () => {
    expect(await read('application/json; charset=utf-8', '{"a":1}')).toEqual({ a: 1 })
    expect([...(await read('application/x-www-form-urlencoded', 'a=1'))]).toEqual([['a', '1']])
    expect(await read('', '')).toBeUndefined()
  })

  test.each([
    ['application/json', '{"a":'],
    ['multipart/form-data; boundary=x', 'junk'],
    ['text/plain', '{}'],
  ])('of %s that is %s gets 400', async (type, text) => {
    await expect(read(type, text)).rejects.toMatchObject({ status: 400 })
  })

  test('is not read past its limit', async () => {
    function* endless() {
      for (;;) yield new Uint8Array(8)
    }
    await expect(readBody(() => null, endless(), 20)).rejects.toMatchObject({ status: 413 })
  })
})

test.each([
  ['Zod 4', z.object({ terms: z.literal(true), step: z.literal(2), kind: z.literal('1') })],
  ['Zod 3', z3.object({ terms: z3.literal(true), step: z3.literal(2), kind: z3.literal('1') })],
  ['Valibot', v.object({ terms: v.literal(true), step: v.literal(2), kind: v.literal('1') })],
])('a box that must be ticked, and other literals, with %s', async (_, schema) => {
  const action = client.schema(schema).action(({ input }) => input)
  expect(await action(query('terms=on&step=2&kind=1'))).toEqual({ data: { terms: true, step: 2, kind: '1' } })
  const { validationErrors } = await action(query('step=3&kind=1'))
  expect(Object.keys(validationErrors)).toEqual(['terms', 'step'])
})
