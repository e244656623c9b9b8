// Each change that the page offers: its fields, and the order that they make.

import type { BanRow, OverrideRow } from '../../../operator/types.ts'
import { button, type Content, code } from '../dom.ts'
import { session } from '../session.ts'
import { openChange, type Target } from './dialog.ts'

const EVERY_ROUTE: Target = { label: 'none: every route', limit: null }

/** A button that a read-only session does not see. */
export function changeButton(label: string, fullLabel: string, open: () => void): HTMLElement {
  const made = button(`${label}…`, fullLabel, open)
  return Object.assign(made, { className: 'change', ariaHasPopup: 'dialog' })
}

export const everyLimit = (): Target[] =>
  (session()?.limits ?? []).map(({ name }) => ({ label: name, limit: name }))

const keyOf = (key: string): Content => (key === '*' ? 'every key' : code(key))

/** An order without a duration has no end. */
const endOf = (duration: string): object => (duration === 'forever' ? {} : { duration })

export function openBan(client?: string, targets = [EVERY_ROUTE, ...everyLimit()]): void {
  openChange({
    title: ['Ban ', client ? code(client) : 'a client'],
    verb: 'Ban',
    action: 'ban',
    fields: { ...(!client && { client: '' }), duration: '1h' },
    targets,
    order(typed, target) {
      const key = target.client ?? client ?? typed.client
      return key
        ? { client: key, limit: target.limit, duration: typed.duration }
        : 'Enter an IP address, a range or a key.'
    },
  })
}

export const banButton = (client: string): HTMLElement =>
  changeButton('Ban', `Ban ${client}`, () => openBan(client))

export function unbanButton({ key, limit }: BanRow): HTMLElement {
  return changeButton('Unban', `Unban ${key}${limit ? ` from ${limit}` : ''}`, () =>
    openChange({
      title: ['Unban ', code(key)],
      verb: 'Unban',
      action: 'unban',
      order: () => ({ client: key, limit }),
    }),
  )
}

export function openReset(client: string, limit?: string): void {
  openChange({
    title: ['Reset ', limit ? code(limit) : 'every limit', ' for ', code(client)],
    verb: 'Reset',
    action: 'reset',
    order: () => ({ client, limit }),
  })
}

/** Text that is no number goes as typed, for the server to refuse in its own words. */
function sizeOf(text: string): number | string {
  return /^(?:\d+|\d{1,3}(?:[,_ ]\d{3})+)$/.test(text) ? Number(text.replace(/\D/g, '')) : text
}

function sizesOf(text: string): unknown {
  const sizes = text.split(/\s+and\s+/).map(sizeOf)
  return sizes.length > 1 ? sizes : sizes[0]
}

/** What is not given is asked for. `present` is the override that the new one would replace. */
export function openOverride(client?: string, limit?: string, present?: OverrideRow | null): void {
  openChange({
    title: ['Override ', limit ? code(limit) : 'a limit', client && ' for ', client && keyOf(client)],
    verb: 'Override',
    action: 'override',
    fields: {
      ...(!client && { client: '' }),
      size: (present?.sizes ?? [present?.size]).join(' and '),
      mode: present?.mode ?? '',
      duration: '1d',
    },
    targets: limit ? [{ label: limit, limit }] : everyLimit(),
    order({ client: typed, size, mode, duration }, target) {
      if (!client && !typed) return 'Enter a client, or * for every key.'
      if (!size && !mode) return 'Enter a size, or choose a mode.'
      return {
        client: client ?? typed,
        limit: target.limit,
        size: size ? sizesOf(size) : undefined,
        mode: mode || undefined,
        ...endOf(duration),
      }
    },
  })
}

export function clearButton({ key, limit }: OverrideRow): HTMLElement {
  return changeButton('Clear', `Clear the override of ${limit} for ${key === '*' ? 'every key' : key}`, () =>
    openChange({
      title: ['Clear the override of ', code(limit), ' for ', keyOf(key)],
      verb: 'Clear',
      action: 'clear-override',
      order: () => ({ client: key, limit }),
    }),
  )
}

export function startMaintenance(): void {
  openChange({
    title: ['Turn maintenance on'],
    verb: 'Turn on',
    action: 'maintenance',
    fields: { duration: '30m', message: '', except: '' },
    order: ({ duration, message, except }) => ({
      on: true,
      message: message || undefined,
      except: except ? except.split(/\s+/).map((path) => path.replace(/,$/, '')) : undefined,
      ...endOf(duration),
    }),
  })
}

export function endMaintenance(): void {
  openChange({
    title: ['Turn maintenance off'],
    verb: 'Turn off',
    action: 'maintenance',
    order: () => ({ on: false }),
  })
}
