// What a replay could not see. Every output says these, so that no figure is read without them.

import { show } from '../../base/errors.ts'
import { counted, figure, printable } from '../../page/words.ts'
import { simpleFormat } from '../formats/simple.ts'
import type { FileGaps, FileSummary } from '../read/file.ts'
import type { Gaps } from '../tally/gaps.ts'
import type { Share, UserResults } from '../users/users.ts'

export interface Caveats extends Pick<Gaps, 'gaps'> {
  requests: number
  files: readonly FileSummary[]
  users?: UserResults | undefined
  comparison?: { users?: UserResults | undefined } | undefined
}

const NAMED_FILES = 3

function gapSentences({ gaps: all, files, requests }: Caveats, namesPaths: boolean): string[] {
  // That format has no place for a path or a status, so nothing in it went unread.
  const bare = files.filter(({ format }) => format === simpleFormat.name).map(({ name }) => name)
  const withFields = all.filter(({ file }) => !bare.includes(file))
  function sentence(
    gaps: FileGaps[],
    countIn: (file: FileGaps) => number,
    say: (count: number) => string,
  ): string[] {
    const names = gaps.filter((each) => countIn(each) > 0).map(({ file }) => file)
    if (names.length === 0) return []
    const where = names.length > NAMED_FILES ? counted(names.length, 'file') : names.join(', ')
    return [
      say(gaps.reduce((sum, each) => sum + countIn(each), 0)) + (files.length > 1 ? ` (in ${where}).` : '.'),
    ]
  }
  const some = (count: number): string =>
    count === requests && count > 1 ? `All ${figure(count)} requests` : counted(count, 'request')
  const reasons = new Set(all.flatMap(({ leftOut }) => leftOut.map(({ reason }) => reason)))
  return [
    ...sentence(
      namesPaths ? all : withFields,
      (file) => file.withoutPath,
      (count) => `${some(count)} had no usable path, and met only rules that name none`,
    ),
    ...sentence(
      withFields,
      (file) => file.withoutStatus,
      (count) => `${some(count)} had no status that could be read`,
    ),
    ...[...reasons].flatMap((reason) =>
      sentence(
        all,
        ({ leftOut }) => leftOut.find((each) => each.reason === reason)?.lines ?? 0,
        (count) => `${counted(count, 'line')} ${count === 1 ? 'was' : 'were'} left out: ${reason}`,
      ),
    ),
  ]
}

function userSentences(users: UserResults | undefined): string[] {
  if (!users) return []
  const { guests, byKeyAlone, unlisted, missingFields, unknownTiers } = users
  // The same users usually lack several fields.
  const lacking = new Map<string, typeof missingFields>()
  for (const share of missingFields) {
    const who = `${share.requests} ${share.firstUser}`
    lacking.set(who, [...(lacking.get(who) ?? []), share])
  }
  const from = ({ requests, firstUser }: Share, who: string): string =>
    `${counted(requests, 'request')} came from users ${who}, such as ${firstUser}`
  return [
    ...(guests > 0
      ? [`${counted(guests, 'request')} named no user or got a 401, and counted as a guest's.`]
      : []),
    ...(byKeyAlone > 0
      ? [`${counted(byKeyAlone, 'request')} named only an API key, and each key counted as a user.`]
      : []),
    ...(unlisted ? [`${from(unlisted, 'that --users does not list')}.`] : []),
    ...[...lacking.values()].map((shares) => {
      const fields = shares.map(({ field }) => field)
      return `${from(shares[0], `with no ${fields.join(' or ')}`)}. To give them one, add --assume ${fields[0]}=VALUE.`
    }),
    ...unknownTiers.map(
      (share) =>
        `${from(share, `on the tier ${show(share.tier)}`)}. No limit knows that tier, so they got the base size.`,
    ),
  ]
}

/** `namesPaths` says whether a rule of the policy is about some paths only. */
export function caveatsOf(caveats: Caveats, namesPaths: boolean): string[] {
  const ofUsers = new Set([...userSentences(caveats.users), ...userSentences(caveats.comparison?.users)])
  return [...gapSentences(caveats, namesPaths), ...ofUsers].map(printable)
}
