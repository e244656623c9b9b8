import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { hasSampleLogs, sampleLogs, stamp } from '../replay/support.ts'
import { runCli } from '../support/cli.ts'
import { countPlainly, readPlainly } from './plain-count.ts'
import { CHROME, DAY, newFile, rowsOf, site, sqlite, withPostgres } from './support.ts'

const postgres = withPostgres()

const OLD = ['--retention', 'forever']

describe.skipIf(!sqlite)('headgate import', () => {
  it.skipIf(!hasSampleLogs).for([
    ['UTC', 0],
    ['Asia/Kolkata', 5.5],
  ] as const)(
    'equals an independent count of a real log in %s, in SQLite and Postgres',
    async ([zone, offset], { skip }) => {
      const file = join(sampleLogs, 'nginx-combined-2013.log')
      const run = async (database: string) => {
        const args = [
          'import',
          file,
          '--database',
          database,
          '--host',
          'blog.fens.me',
          '--time-zone',
          zone,
          '--json',
          ...OLD,
        ]
        const { code, stdout, stderr } = await runCli(args)
        expect(code, stderr).toBe(0)
        return JSON.parse(stdout)
      }
      const expected = countPlainly(readPlainly(file, 'blog.fens.me'), offset)
      expect(expected.pageViews).toBeGreaterThan(300)
      const inSqlite = await run(newFile())
      expect(inSqlite).toMatchObject(expected)
      expect(await run((await postgres.newDatabase()) ?? skip())).toEqual(inSqlite)
    },
  )

  const lineOf = (second: number, path: string, status = 200) =>
    `10.0.0.1 - - [02/Mar/2020:12:00:0${second} +0000] "GET ${path} HTTP/1.1" ${status} 5 "-" "${CHROME}" "198.51.100.4"\n`

  it('honours --trust-proxy, prints escapes as text, and refuses the same log twice', async () => {
    const database = newFile()
    const input = `${lineOf(1, '/%1B[2J')}${lineOf(2, '/gone', 404)}junk\n${lineOf(3, '/b')}`
    const run = (...flags: string[]) =>
      runCli(['import', '--database', database, ...OLD, ...flags], { input })
    const first = await run('--trust-proxy', '1', '--keep-addresses', '--json')
    expect(JSON.parse(first.stdout)).toMatchObject({
      requests: 3,
      imported: 2,
      pages: [{ value: '/%1B[2J' }, { value: '/b' }],
    })
    expect(first.stderr).toMatch(
      /older than 90 days unless.*1 malformed line of standard input. The first is line 3/s,
    )
    expect(await rowsOf(database, 'SELECT DISTINCT address FROM headgate_page_views')).toEqual([
      { address: '198.51.100.4' },
    ])
    expect(await run()).toMatchObject({ code: 1, stderr: expect.stringContaining('IMPORT_OVERLAPS') })
    expect((await run('--append')).stdout).toBe('Imported 2 page views out of 3 requests, on 2020-03-02.\n')
  })

  it('stops where a server would delete what it imports, and says what to set', async () => {
    const database = newFile()
    const input = [200, 40, 1]
      .map((days) => lineOf(1, '/a').replace(/(?<=\[).*(?=\])/, stamp(Date.now() - days * DAY)))
      .join('')
    const run = (...flags: string[]) => runCli(['import', '--database', database, ...flags], { input })
    const refusal = (text: RegExp) => ({ code: 1, stdout: '', stderr: expect.stringMatching(text) })
    async function startServer(retention: '30d' | 'forever') {
      const { analytics, time } = site({ database, retention })
      time.now = Date.now()
      await analytics.ready()
      return analytics
    }
    expect(await run()).toMatchObject(
      refusal(/90 days by default.*forever, or to more than 20[01]d.*--retention/s),
    )
    await startServer('30d')
    expect(await run(...OLD)).toMatchObject(refusal(/records to this database keeps only 30 days.*restart/s))
    expect(await rowsOf(database, 'SELECT * FROM headgate_page_views')).toEqual([])
    expect((await run('--skip-expired')).stdout).toMatch(/^Imported 1 page view out of 3 requests/)
    await startServer('forever')
    expect((await run('--append')).stdout).toMatch(/^Imported 3 page views/)
    expect((await (await startServer('forever')).summary({ days: 366 })).pageViews).toBe(4)
  })

  it('says what it inferred and left out, and takes a request with no method for a GET', async () => {
    const entries = [{ ip: '203.0.113.7', date: Date.now(), path: '/a' }, { msg: 'up' }]
    const input = entries.map((entry) => JSON.stringify(entry)).join('\n')
    const { stdout, stderr } = await runCli(['import', '--database', newFile()], { input })
    expect(stdout).toMatch(/^Imported 1 page view out of 1 request/)
    expect(stderr).toMatch(/Inferred the layout.*Left out 1 line of standard input: messages/s)
  })

  it('says when the hops in a log do not fit --trust-proxy', async () => {
    const flags = ['--database', newFile(), '--trust-proxy', 'gcp', ...OLD]
    const { stderr } = await runCli(['import', ...flags], { input: lineOf(1, '/a') })
    expect(stderr).toMatch(/1 of 1 request.*cloud-run/)
  })

  it('counts a log without user agents, and says what that means', async () => {
    const input = 'host1.example - - [01/Aug/1995:00:00:01 -0400] "GET /a.html HTTP/1.0" 200 5\n'
    const { stdout, stderr } = await runCli(['import', '--database', newFile(), ...OLD], { input })
    expect(stdout + stderr).toMatch(/^Imported 1 page view.*bots count as visitors/s)
  })

  it('names a wrong flag', async () => {
    const result = await runCli(['import', 'a.log', '--time-zone', 'Mars'])
    expect(result).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--time-zone must be an IANA time zone'),
    })
    expect((await runCli(['import', 'a.log', '--retention', '90'])).stderr).toContain('such as 400d')
  })
})
