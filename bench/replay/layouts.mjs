// The generated log again, in layouts that no known format fits.
import { readFileSync, writeFileSync } from 'node:fs'

const COMBINED = /^(\S+) - - \[(.*?)\] "(\S+) (\S+) \S+" (\d+) (\d+) "(.*?)" "(.*)"$/

function fieldsOf(line) {
  const [, ip, time, method, url, status, bytes, referrer, agent] = COMBINED.exec(line)
  return { ip, time, method, url, status: Number(status), bytes: Number(bytes), referrer, agent }
}

export const LAYOUTS = {
  'inferred text': { row: (line) => `shop.example ${line.replace('] "', '] 0.003 "')}` },
  'inferred CSV': {
    head: 'ip,time,method,url,status,bytes,referrer,agent\n',
    row: (line) =>
      Object.values(fieldsOf(line))
        .map((value) => (`${value}`.includes(',') ? `"${value}"` : value))
        .join(','),
  },
  'inferred key=value': {
    row: (line) =>
      Object.entries(fieldsOf(line))
        .map(([key, value]) => `${key}=${/[ =]/.test(value) ? `"${value}"` : value}`)
        .join(' '),
  },
  'inferred JSON': { row: (line) => JSON.stringify(fieldsOf(line)) },
}

/** @param {string} from @param {string} to @param {{ head?: string, row(line: string): string }} layout */
export function rewrite(from, to, { head = '', row }) {
  writeFileSync(to, head + readFileSync(from, 'latin1').replace(/.+/g, (line) => row(line)))
}
