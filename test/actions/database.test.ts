import { symlinkSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { afterAll, describe, expect, test } from 'vitest'
import {
  createActionClient,
  DatabaseError,
  handleApiError,
  mapDatabaseError,
} from '../../src/actions/index.ts'
import { runProgram, scratchFolder } from '../support/cli.ts'
import { MAY_INSTALL, npmTool } from '../support/install.mjs'
import { query, startPostgres } from '../support/postgres.mjs'
import { watchConsole } from './support.ts'

const [tools, server] = await Promise.all([npmTool('orms'), startPostgres()])
afterAll(() => server?.kill())

const TABLES = `
  CREATE TABLE members (id int PRIMARY KEY, email text NOT NULL CONSTRAINT members_email_key UNIQUE);
  CREATE TABLE notes (id int PRIMARY KEY, member int CONSTRAINT notes_member_fkey REFERENCES members ON DELETE RESTRICT);
  INSERT INTO members VALUES (1, 'ada@secret.example');
  INSERT INTO notes VALUES (1, 1)`

const SCHEMA = `
generator client {
  provider = "prisma-client-js"
  output   = "./client"
}
datasource db {
  provider = "postgresql"
}
model members {
  id    Int     @id
  email String  @unique
  notes notes[]
}
model notes {
  id     Int      @id
  member Int?
  owner  members? @relation(fields: [member], references: [id], onDelete: Restrict)
}`

const TAKEN = { id: 2, email: 'ada@secret.example' }
const ORPHAN = { id: 2, member: 4711 }

function bySql(run: (sql: string) => PromiseLike<unknown>, close: () => unknown) {
  return {
    duplicate: () => run(`INSERT INTO members VALUES (2, '${TAKEN.email}')`),
    orphan: () => run('INSERT INTO notes VALUES (2, 4711)'),
    inUse: () => run('DELETE FROM members'),
    other: () => run('SELECT missing FROM members'),
    close,
  }
}

function byDrizzle(load, db) {
  const { pgTable, integer, text } = load('drizzle-orm/pg-core')
  const members = pgTable('members', { id: integer(), email: text() })
  const notes = pgTable('notes', { id: integer(), member: integer() })
  return {
    duplicate: () => db.transaction((inner) => inner.insert(members).values(TAKEN)),
    orphan: () => db.insert(notes).values(ORPHAN),
    inUse: () => db.delete(members),
    other: () => db.insert(members).values({ id: 3, email: null }),
    close: () => db.$client.end(),
  }
}

let generated: Promise<{ PrismaClient }> | undefined

async function generatePrisma(load) {
  const cwd = scratchFolder({ 'schema.prisma': SCHEMA })
  symlinkSync(join(tools, 'node_modules'), join(cwd, 'node_modules'))
  // Only migrations use the schema engine. Naming another file keeps the command from downloading it.
  const env = { PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: '1' }
  const command = [join(tools, 'node_modules/prisma/build/index.js'), 'generate', '--schema', 'schema.prisma']
  expect(await runProgram(process.execPath, command, { cwd, env })).toMatchObject({ code: 0 })
  return load(join(cwd, 'client'))
}

async function prismaOn(load, connectionString: string) {
  generated ??= generatePrisma(load)
  const { PrismaPg } = load('@prisma/adapter-pg')
  return new (await generated).PrismaClient({ adapter: new PrismaPg({ connectionString }) })
}

const CLIENTS = {
  pg(load, connectionString) {
    const pool = new (load('pg').Pool)({ connectionString })
    return bySql(
      (sql) => pool.query(sql),
      () => pool.end(),
    )
  },
  'Postgres.js'(load, url) {
    const sql = load('postgres').default(url)
    return bySql(
      (text) => sql.unsafe(text),
      () => sql.end(),
    )
  },
  'Drizzle on pg': (load, url) => byDrizzle(load, load('drizzle-orm/node-postgres').drizzle(url)),
  async Prisma(load, url) {
    const prisma = await prismaOn(load, url)
    return {
      duplicate: () => prisma.members.create({ data: TAKEN }),
      orphan: () => prisma.notes.create({ data: ORPHAN }),
      inUse: () => prisma.members.delete({ where: { id: 1 } }),
      other: () => prisma.members.delete({ where: { id: 9 } }),
      close: () => prisma.$disconnect(),
    }
  },
  async "Prisma's raw SQL"(load, url) {
    const prisma = await prismaOn(load, url)
    return bySql(
      (sql) => prisma.$executeRawUnsafe(sql),
      () => prisma.$disconnect(),
    )
  },
}

const CONSTRAINTS = {
  members_email_key: { field: 'email', message: 'That address is taken.' },
  notes_member_fkey: { field: 'member' },
}

const resultOf = (work: () => unknown, constraints?: typeof CONSTRAINTS) =>
  createActionClient()
    .use(({ next }) => next().catch((error) => Promise.reject(mapDatabaseError(error, constraints))))
    .action(async () => await work())()

const CONFLICT = { code: 'CONFLICT', status: 409, message: 'This conflicts with what is already there.' }
const BAD_REFERENCE = {
  code: 'VALIDATION_ERROR',
  status: 400,
  message: 'This refers to something that does not exist, or is still in use.',
}

describe.skipIf(!tools || !server)('on a real Postgres', () => {
  test.each(Object.keys(CLIENTS))(
    'the errors of %s become 409 and 400, with no value, name or SQL',
    MAY_INSTALL,
    async (name) => {
      const url = await server.newDatabase()
      await query(url, TABLES)
      const client = await CLIENTS[name](createRequire(join(tools, 'package.json')), url)
      const logged = watchConsole()
      try {
        expect(await resultOf(client.duplicate)).toEqual({ error: CONFLICT })
        expect(await resultOf(client.orphan)).toEqual({ error: BAD_REFERENCE })
        expect(await resultOf(client.inUse)).toEqual({ error: BAD_REFERENCE })
        expect(await resultOf(client.duplicate, CONSTRAINTS)).toEqual({
          error: { ...CONFLICT, ...CONSTRAINTS.members_email_key },
        })
        expect(await resultOf(client.orphan, CONSTRAINTS)).toEqual({
          error: { ...BAD_REFERENCE, field: 'member' },
        })
        const response = await client.duplicate().catch((error) => handleApiError(mapDatabaseError(error)))
        expect([response.status, await response.json()]).toEqual([409, { error: CONFLICT }])
        expect(logged).not.toHaveBeenCalled()
        expect(await resultOf(client.other)).toEqual({
          error: { code: 'INTERNAL_ERROR', status: 500, message: 'Something went wrong.' },
        })
        expect(logged).toHaveBeenCalledOnce()
      } finally {
        await client.close()
      }
    },
  )
})

test('anything else comes back as it is, and a wrong option is named', () => {
  const circle = new Error('Round and round')
  circle.cause = circle
  const decided = new DatabaseError('Kept', { cause: { code: '23505' } })
  for (const thrown of [undefined, null, 'text', circle, decided])
    expect(mapDatabaseError(thrown)).toBe(thrown)
  expect(() => mapDatabaseError(circle, { key: { mesage: 'x' } as never })).toThrow('Did you mean message?')
})
