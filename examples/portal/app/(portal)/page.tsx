import SearchForm from 'next/form'
import Link from 'next/link'
import type { ReactNode } from 'react'
import { Figures } from '@/components/figures'
import { requireSession } from '@/lib/auth'
import { MAX_RESULTS, searchProperties } from '@/lib/data/properties'
import { type QueryProps, queryOf } from '@/lib/query'
import { isStaff, MILESTONES } from '@/lib/terms'

export default async function Dashboard(props: QueryProps): Promise<ReactNode> {
  const { user } = await requireSession()
  const { q = '' } = await queryOf(props)
  const found = await searchProperties(user, q)
  return (
    <>
      <div className="heading">
        <h1>Welcome, {user.name}</h1>
        <SearchForm action="/" prefetch={false} className="quiet">
          <input type="search" name="q" defaultValue={q} aria-label="Search" placeholder="Name or location" />
          <button type="submit">Search</button>
        </SearchForm>
      </div>
      <div className="columns" data-empty={q ? 'No property matches that search.' : 'No properties yet.'}>
        {found.map((summary) => (
          <article key={summary.id} className="card">
            <div>
              <h2>
                <Link href={`/properties/${summary.id}`} prefetch={false}>
                  {summary.name}
                </Link>
              </h2>
              <small>
                {summary.location} {isStaff(user) && `· ${summary.buyer}`}
              </small>
            </div>
            <label className="muted">
              {summary.milestonesDone} of {MILESTONES.length} milestones
              <progress value={summary.milestonesDone} max={MILESTONES.length} />
            </label>
            <Figures summary={summary} />
          </article>
        ))}
      </div>
      {found.length === MAX_RESULTS && (
        <p className="muted">These are the first {MAX_RESULTS}. Search to find others.</p>
      )}
    </>
  )
}
