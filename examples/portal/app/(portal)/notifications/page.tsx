import type { Metadata } from 'next'
import Link from 'next/link'
import type { ReactNode } from 'react'
import { markNotificationsRead } from '@/actions/account'
import { Badge } from '@/components/badge'
import { Form } from '@/components/form'
import { requireSession } from '@/lib/auth'
import { latestNotifications } from '@/lib/data/notifications'
import { formatMoment } from '@/lib/format'

export const metadata: Metadata = { title: 'Notifications' }

export default async function Notifications(): Promise<ReactNode> {
  const { user } = await requireSession()
  const notifications = await latestNotifications(user)
  return (
    <>
      <div className="heading">
        <h1>Notifications</h1>
        <Form action={markNotificationsRead} submit="Mark all as read" quiet />
      </div>
      <div className="card">
        <ul className="rows" data-empty="Nothing yet.">
          {notifications.map(({ id, text, path, read, createdAt }) => (
            <li key={id}>
              <div>
                <Link href={path} prefetch={false}>
                  {text}
                </Link>
                <small>{formatMoment(createdAt)}</small>
              </div>
              {!read && <Badge status="new" />}
            </li>
          ))}
        </ul>
      </div>
    </>
  )
}
