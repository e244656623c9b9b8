import Link from 'next/link'
import type { ReactNode } from 'react'
import { signOut } from '@/actions/account'
import { Form } from '@/components/form'
import { NavLink } from '@/components/nav-link'
import { requireSession } from '@/lib/auth'
import { countUnread } from '@/lib/data/notifications'
import { isStaff } from '@/lib/terms'

export default async function PortalLayout({ children }: { children: ReactNode }): Promise<ReactNode> {
  const { user } = await requireSession()
  const unread = await countUnread(user)
  return (
    <>
      <header>
        <Link className="brand" href="/" prefetch={false}>
          Buyer Portal
        </Link>
        <nav aria-label="Main">
          <NavLink href="/">Properties</NavLink>
          {isStaff(user) ? (
            <NavLink href="/staff">To do</NavLink>
          ) : (
            <NavLink href="/notifications">
              Notifications {unread > 0 && <span className="count">{unread}</span>}
            </NavLink>
          )}
          {user.role === 'admin' && <NavLink href="/admin">Admin</NavLink>}
          {user.role === 'admin' && <a href="/admin/gate">Traffic</a>}
          <NavLink href="/account">Account</NavLink>
        </nav>
        <Form action={signOut} submit="Sign out" quiet />
      </header>
      <main>{children}</main>
    </>
  )
}
