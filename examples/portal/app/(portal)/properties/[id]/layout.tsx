import type { ReactNode } from 'react'
import { NavLink } from '@/components/nav-link'
import { type PropertyPageProps, propertyPage } from '@/lib/property-page'

const TABS = ['Payments', 'Documents', 'Messages', 'Appointments']

export default async function PropertyLayout(
  props: PropertyPageProps & { children: ReactNode },
): Promise<ReactNode> {
  const { property } = await propertyPage(props)
  const path = `/properties/${property.id}`
  return (
    <>
      <div>
        <h1>{property.name}</h1>
        <p className="muted">{property.location}</p>
      </div>
      <nav aria-label="Property" className="tabs">
        <NavLink href={path}>Progress</NavLink>
        {TABS.map((tab) => (
          <NavLink key={tab} href={`${path}/${tab.toLowerCase()}`}>
            {tab}
          </NavLink>
        ))}
      </nav>
      <div className="columns">{props.children}</div>
    </>
  )
}
