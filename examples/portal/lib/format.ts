const LOCALE = 'en-PH'
const timeZone = 'Asia/Manila'

const money = new Intl.NumberFormat(LOCALE, { style: 'currency', currency: 'PHP' })
const day = new Intl.DateTimeFormat(LOCALE, { dateStyle: 'medium', timeZone: 'UTC' })
const moment = new Intl.DateTimeFormat(LOCALE, { dateStyle: 'medium', timeStyle: 'short', timeZone })

/** Amounts stay text from form to database to page. Postgres does the sums, and Intl formats text exactly. */
export const formatMoney = (amount: string): string => money.format(amount as `${number}`)

/** Takes a calendar day, such as 2030-01-31. */
export const formatDay = (isoDay: string): string => day.format(new Date(isoDay))

export const formatMoment = (date: Date): string => moment.format(date)

/** The calendar day at the office. */
export const today = (): string => new Date().toLocaleDateString('sv', { timeZone })
