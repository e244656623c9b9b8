// What buyers and staff can and cannot do, against a production build on the embedded database.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Browser } from 'playwright-core'
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest'
import type { InstalledApp, RunningApp } from '../support/apps.ts'
import { chromiumPath, launchBrowser } from '../support/browser.ts'
import { runProgram } from '../support/cli.ts'
import { freePort } from '../support/daemon.mjs'
import { buildPortal, NEXT_START, settingsFor, startPortal } from './build.ts'
import { newVisitor, picture, sees, signIn, submit, type Visitor } from './visitor.ts'

const TABS = ['', '/payments', '/documents', '/messages', '/appointments']
const PDF = {
  name: "Buyer's ID, été.pdf",
  mimeType: 'application/pdf',
  buffer: Buffer.alloc(2 ** 21, '%PDF\xff\0'),
}

describe.skipIf(!chromiumPath)('the portal', { timeout: 180_000 }, () => {
  let app: RunningApp, browser: Browser, built: InstalledApp, DATA_DIR: string
  let buyer: Visitor, other: Visitor, support: Visitor, admin: Visitor
  /** The paths of the buyer's house and of the other buyer's lot. */
  let house: string, lot: string

  async function visitorAs(name: string) {
    const page = await newVisitor(browser, app.origin, { viewport: { width: 1100, height: 700 } })
    await signIn(page, `${name}@example.com`)
    return page
  }
  const linkOf = async (page, name) => (await page.getByRole('link', { name }).getAttribute('href')) as string
  const row = (page, hasText) => page.getByRole('listitem').filter({ hasText })
  const idOf = (path: string) => path.split('/').at(-1) as string

  beforeAll(async () => {
    built = await buildPortal()
    DATA_DIR = mkdtempSync(join(tmpdir(), 'portal-data-'))
    app = await startPortal(built, { DATA_DIR })
    browser = await launchBrowser()
    ;[buyer, other, support, admin] = await Promise.all(
      ['buyer', 'other-buyer', 'support', 'admin'].map(visitorAs),
    )
    house = await linkOf(buyer, 'Garden House 12')
    lot = await linkOf(other, 'Hill Lot 3')
  })
  afterEach(({ task }) => {
    if (task.result?.state === 'fail') console.error(app.log().slice(-3000))
  })
  afterAll(async () => {
    await browser?.close()
    await app?.stop()
    if (DATA_DIR) rmSync(DATA_DIR, { recursive: true })
  })

  test.each([
    ['its types', ['node_modules/typescript/bin/tsc', '--noEmit']],
    ["its policy's table", ['node_modules/headgate/dist/cli/main.js', 'test', '--strict']],
  ])('passes the check of %s', async (_, args) => {
    expect(await runProgram(process.execPath, args, { cwd: built.folder })).toMatchObject({
      code: 0,
      stderr: '',
    })
  })

  test('every page opens without an error, and fits a phone', async () => {
    const guest = await newVisitor(browser, app.origin)
    const tabs = TABS.map((tab) => house + tab)
    const tours: [string, Visitor, string[]][] = [
      ['guest', guest, ['/login', '/login/link', '/login/reset', '/login/code', '/password', '/inbox']],
      ['buyer', buyer, ['/', ...tabs, '/notifications', '/account']],
      ['admin', admin, ['/', ...tabs, '/staff', '/admin']],
    ]
    for (const [who, page, paths] of tours) {
      for (const path of paths) {
        const name = who + path.replace(house, '/house').replaceAll('/', '-')
        expect([path, (await page.goto(path))?.status()]).toEqual([path, 200])
        await page.setViewportSize({ width: 360, height: 700 })
        expect([path, await page.evaluate('document.documentElement.scrollWidth')]).toEqual([path, 360])
        await picture(page, `phone-${name}`)
        await page.setViewportSize({ width: 1100, height: 700 })
        await picture(page, name)
      }
      expect(page.problems).toEqual([])
    }
    await guest.close()
  })

  test("search finds a buyer's own properties alone, and takes its words as text", async () => {
    const found = async (page, words) => {
      await page.goto(`/?q=${encodeURIComponent(words)}`)
      return page.locator('article h2').allTextContents()
    }
    expect(await found(buyer, 'sample')).toEqual(['Garden House 12', 'Tower Unit 8B'])
    expect(await found(buyer, ' block  GARDEN\0')).toEqual(['Garden House 12'])
    for (const words of ['hill', '%', "' or 1=1 --"]) expect(await found(buyer, words)).toEqual([])
    expect(await found(support, 'other buyer')).toEqual(['Hill Lot 3'])
  })

  test('a milestone changes at once, and changes back if it is not saved', async () => {
    await support.goto(house, { waitUntil: 'networkidle' })
    const title = row(support, /^Title/)
    const held = new Promise<{ abort(): Promise<void> }>((resolve) =>
      support.route(house, resolve, { times: 1 }),
    )
    await title.getByRole('combobox').selectOption('done')
    const call = await held
    await title.and(support.locator('[data-status=done]')).waitFor()
    await call.abort()
    await sees(support, 'Not saved.')
    await title.and(support.locator('[data-status=waiting]')).waitFor()

    const saved = support.waitForResponse(house)
    await title.getByRole('combobox').selectOption('done')
    await saved
    await submit(support, 'Post update', { 'Percent built': '60', Note: 'The roof is on.' })
    await buyer.goto(house)
    expect(await buyer.locator('.milestones li').count()).toBe(8)
    await sees(row(buyer, /^Title/), 'done')
    await sees(buyer, 'The roof is on.')
  })

  test('payments add up exactly, and count once confirmed', async () => {
    await admin.goto('/admin')
    const fields = { "Buyer's e-mail": 'buyer@example.com', Property: 'Island', Location: 'Offshore' }
    await submit(admin, 'Add property', { ...fields, Price: '999999999999.99' })
    await admin.waitForURL('/properties/*')
    const payments = `${admin.url()}/payments`
    await buyer.goto(payments)
    await submit(buyer, 'Report payment', { Amount: '0.101', 'Bank reference': 'A' })
    await sees(buyer, 'Enter an amount above zero')
    for (const [reference, Amount] of [
      ['REF-1', '0.10'],
      ['REF-2', '0.20'],
      ['REF-3', '7'],
    ]) {
      await submit(buyer, 'Report payment', { Amount, 'Bank reference': reference })
      await sees(row(buyer, reference), 'reported')
    }
    await submit(buyer, 'Report payment', { Amount: '0.10', 'Bank reference': 'REF-1' })
    await sees(buyer, 'has already been reported')
    await support.goto(payments)
    await submit(row(support, 'REF-1'), 'Confirm')
    await submit(row(support, 'REF-2'), 'Confirm')
    await submit(row(support, 'REF-3'), 'Reject')
    await buyer.reload()
    expect(await buyer.locator('dd').allTextContents()).toEqual([
      '₱999,999,999,999.99',
      '₱0.30',
      '₱999,999,999,999.69',
    ])
  })

  test('a document comes back as it went in, and a web page or a large file is refused', async () => {
    await buyer.goto(`${house}/documents`, { waitUntil: 'networkidle' })
    await buyer.locator('[type=file]').setInputFiles({ ...PDF, buffer: Buffer.alloc(2 ** 22 + 1) })
    await buyer.waitForFunction("document.querySelector('[type=file]').validationMessage.includes('4 MB')")
    await buyer.locator('[type=file]').setInputFiles({ ...PDF, name: 'page.html', mimeType: 'text/html' })
    await submit(buyer, 'Upload')
    await sees(buyer, 'Choose a PDF, JPEG or PNG file.')
    await buyer.locator('[type=file]').setInputFiles(PDF)
    await submit(buyer, 'Upload')
    const [download] = await Promise.all([buyer.waitForEvent('download'), buyer.getByText(PDF.name).click()])
    expect(download.suggestedFilename()).toBe(PDF.name)
    expect(readFileSync(await download.path()).equals(PDF.buffer)).toBe(true)
  })

  test('support answers a message and confirms an appointment, and the buyer is told', async () => {
    await buyer.goto(`${house}/messages`)
    await submit(buyer, 'Send', { Message: '<b>When</b> is turnover?' })
    await buyer.goto(`${house}/appointments`)
    await submit(buyer, 'Request', { Day: '2099-01-31', 'Time at the office': '14:30' })
    await support.goto('/staff')
    await support.getByLabel('Messages to answer').getByRole('link').click()
    await sees(support, '<b>When</b> is turnover?')
    await submit(support, 'Send', { Message: 'In June.' })
    await support.goto(`${house}/appointments`)
    await submit(row(support, '2099 at 14:30'), 'Confirm')
    await support.goto('/staff')
    expect(await support.getByLabel('Messages to answer').getByRole('link').count()).toBe(0)

    await buyer.goto('/notifications')
    await sees(buyer, 'your appointment on Jan 31, 2099 is confirmed.')
    await submit(buyer, 'Mark all as read')
    await buyer.locator('.count').waitFor({ state: 'detached' })
    await buyer.getByText('support has written to you').click()
    await sees(buyer, 'In June.')
    await picture(buyer, 'thread')
    await other.goto('/notifications')
    expect(await other.locator('main li').allTextContents()).toEqual([
      expect.stringMatching(/^Hill Lot 3.*new$/),
    ])
  })

  describe("another buyer's data", () => {
    /** Posts an action as the browser's script does, and gives the code of its refusal, or `ok`. */
    async function call(page: Visitor, name: string, input: object) {
      const manifest = readFileSync(join(built.folder, '.next/server/server-reference-manifest.json'), 'utf8')
      const actions = Object.entries<{ exportedName: string; workers: object }>(JSON.parse(manifest).node)
      const [[id, { workers }]] = actions.filter(([, { exportedName }]) => exportedName === name)
      // From a page that the caller may open, where there is one, so that the action's own check must refuse.
      const route = Object.keys(workers)[0].replace(/^app\/\(\w+\)|\/page$/g, '')
      const path = route.replace('/properties/[id]', page === other ? lot : house)
      const headers = { 'next-action': id, accept: 'text/x-component' }
      const text = await (await page.request.post(path, { headers, data: JSON.stringify([input]) })).text()
      if (/^\w+:\{"data":/m.test(text)) return 'ok'
      return /(?:^\w+:\{"error":\{"code":"|\[headgate )(\w+)/m.exec(text)?.[1] ?? text
    }

    async function everythingOf(path: string) {
      const texts: string[] = []
      for (const tab of TABS) {
        await admin.goto(path + tab)
        texts.push(
          await admin.locator('main').innerText(),
          ...(await admin.locator('.milestones').allInnerTexts()),
        )
        texts.push(
          ...(await admin
            .locator('[data-status]')
            .evaluateAll((all) => all.map((each) => each.dataset.status))),
        )
      }
      return texts
    }

    test('cannot be read by page or by download', async () => {
      for (const tab of TABS) {
        expect((await other.goto(house + tab))?.status()).toBe(404)
        expect(await other.content()).not.toContain('Garden')
        const data = await other.request.get(house + tab, { headers: { rsc: '1' } })
        expect(await data.text()).not.toMatch(/Garden|RESERVATION|Reservation|Site visit/)
      }
      await picture(other, 'not-found')
      await buyer.goto(`${house}/documents`)
      const document = await linkOf(buyer, 'Reservation.txt')
      expect(await (await buyer.request.get(document)).text()).toContain('Garden House 12')
      for (const path of [document, document.replace(house, lot), `${lot}/documents/1`, '/properties/1'])
        expect([path, (await other.request.get(path)).status()]).toEqual([path, 404])
      for (const path of ['/staff', '/admin', '/admin/gate', '/admin/gate/api/live'])
        expect([path, (await other.request.get(path)).status()]).toEqual([path, 403])
    })

    test('cannot be changed by any action', async () => {
      const hiddenId = async (tab) => {
        await admin.goto(house + tab)
        return admin.locator('[name=id]').last().inputValue()
      }
      const [payment, appointment] = [await hiddenId('/payments'), await hiddenId('/appointments')]
      const propertyId = idOf(house)
      const buyers = {
        reportPayment: { propertyId, amount: '1', reference: 'X' },
        sendMessage: { propertyId, body: 'Hello' },
        requestAppointment: { propertyId, purpose: 'Signing', day: '2099-02-01', time: '10:00' },
        cancelAppointment: { propertyId, id: appointment },
      }
      const staff = {
        setMilestone: { propertyId, name: 'Turnover', status: 'done' },
        postUpdate: { propertyId, percent: 100, note: 'Built' },
        reviewPayment: { propertyId, id: payment, status: 'confirmed' },
        answerMessage: { propertyId, body: 'Hello' },
        confirmAppointment: { propertyId, id: appointment },
      }
      const admins = {
        invite: { name: 'New Admin', email: 'new@example.com', role: 'admin' },
        setAccountStatus: { id: 'buyer', status: 'active' },
        unlockAccount: { email: 'buyer@example.com' },
        addProperty: { buyer: 'buyer@example.com', name: 'Free', location: 'Anywhere', price: '1' },
      }
      const expectAll = async (page, actions, outcome) => {
        for (const [name, input] of Object.entries(actions))
          expect([name, await call(page, name, input as object)]).toEqual([name, outcome])
      }
      const before = await everythingOf(house)
      const guest = await newVisitor(browser, app.origin)
      await expectAll(guest, { ...buyers, ...staff, ...admins }, 'UNAUTHORIZED')
      await expectAll(other, buyers, 'NOT_FOUND')
      await expectAll(other, { cancelAppointment: { propertyId: idOf(lot), id: appointment } }, 'NOT_FOUND')
      await expectAll(other, { ...staff, ...admins }, 'FORBIDDEN')
      await expectAll(buyer, staff, 'FORBIDDEN')
      await expectAll(support, admins, 'FORBIDDEN')
      await other.goto(`${lot}/documents`, { waitUntil: 'networkidle' })
      await other.locator('[type=file]').setInputFiles(PDF)
      await other
        .locator('[name=propertyId]')
        .evaluate((field, id) => field.setAttribute('value', id), propertyId)
      await submit(other, 'Upload')
      await sees(other, 'There is no such property.')
      expect(await everythingOf(house)).toEqual(before)

      // The same calls succeed for those who have the right.
      await expectAll(support, staff, 'ok')
      await expectAll(buyer, buyers, 'ok')
      const { addProperty: _, ...withoutRedirect } = admins
      await expectAll(admin, withoutRedirect, 'ok')
      await guest.close()
    })
  })

  test("a buyer's eleventh message is refused, and the admin's dashboard shows it", async () => {
    await other.goto(`${lot}/messages`)
    const alert = other.locator('form [role=alert]')
    for (let sent = 0; sent < 11 && !(await alert.isVisible()); sent++) {
      await submit(other, 'Send', { Message: `Message ${sent}` })
      await row(other, `Message ${sent}`).or(alert).waitFor()
    }
    expect(await alert.textContent()).toMatch(/try again in/i)
    admin.problems.length = 0
    await admin.goto('/admin/gate#events')
    await sees(admin.getByRole('table').filter({ visible: true }), 'messages')
    await sees(admin.getByRole('table').filter({ visible: true }), 'Signed in')
    await picture(admin, 'dashboard')
    expect(admin.problems).toEqual([])
  })

  test('mail goes to the local inbox, and data outlives the server', async () => {
    await app.stop()
    app = await startPortal(built, { DATA_DIR })
    const page = await newVisitor(browser, app.origin)
    await page.goto('/login/link')
    await submit(page, 'Send the link', { 'E-mail': 'buyer@example.com' })
    await vi.waitFor(
      async () => expect(await (await page.goto('/inbox'))?.text()).toContain('Your sign-in link'),
      30_000,
    )
    await picture(page, 'inbox')
    await row(page, 'Your sign-in link').getByRole('link').click()
    await sees(page, 'Welcome, Demo Buyer')
    expect(await linkOf(page, 'Garden House 12')).toBe(house)
  })

  test.each([
    [{ BETTER_AUTH_SECRET: 'short' }, 'needs 32 or more'],
    [{ DEMO: '' }, 'Set SMTP_URL'],
  ])('%j stops start-up', async (fault, message) => {
    const env = { ...settingsFor(await freePort()), ...fault, DATA_DIR: join(DATA_DIR, 'unused') }
    const { code, stderr } = await runProgram(process.execPath, NEXT_START, { cwd: built.folder, env })
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(message) })
  })
})
