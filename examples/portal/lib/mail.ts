import { createTransport } from 'nodemailer'
import { db } from '@/db'
import { inbox } from '@/db/tables'
import { hasLocalInbox } from '@/lib/settings'

export interface Mail {
  to: string
  subject: string
  text: string
}

async function deliver(mail: Mail): Promise<void> {
  const { MAIL_FROM = 'portal@example.com', SMTP_URL } = process.env
  if (hasLocalInbox) await db.insert(inbox).values(mail)
  else await createTransport(SMTP_URL).sendMail({ from: MAIL_FROM, ...mail })
}

/** Does not wait for the mail server, whose delay would tell a stranger which addresses have an account. */
export function sendMail(mail: Mail): void {
  deliver(mail).catch((error: unknown) => console.error(`Could not send "${mail.subject}":`, error))
}
