import { migrate } from '@/db'
import { seedDemo } from '@/db/seed'
import { createFirstAdmin } from '@/lib/data/accounts'
import { isDemo } from '@/lib/settings'
// Loading this checks the sign-in settings, and starts the dashboard's record of traffic.
import '@/lib/dashboard'

export async function startUp(): Promise<void> {
  const { ADMIN_EMAIL, SMTP_URL } = process.env
  if (!SMTP_URL && !isDemo) throw new Error('Set SMTP_URL, such as smtps://user:password@mail.example.com.')
  await migrate()
  if (isDemo) await seedDemo()
  if (ADMIN_EMAIL) await createFirstAdmin(ADMIN_EMAIL)
}
