'use client'
import { useOptimisticAction } from 'headgate/react'
import type { ReactNode } from 'react'
import { setMilestone } from '@/actions/progress'
import { Badge } from '@/components/badge'
import type { Milestone } from '@/lib/data/records'
import { MILESTONE_STATUSES, type MilestoneStatus } from '@/lib/terms'

export function Milestones({
  milestones,
  editable,
}: {
  milestones: Milestone[]
  editable: boolean
}): ReactNode {
  const { execute, optimisticState, serverError } = useOptimisticAction(setMilestone, {
    currentState: milestones,
    updateFn: (all, { name, status }) => all.map((each) => (each.name === name ? { ...each, status } : each)),
  })
  return (
    <>
      <ol className="milestones">
        {optimisticState.map(({ propertyId, name, status }) => (
          <li key={name} data-status={status}>
            <span>{name}</span>
            {editable ? (
              <select
                aria-label={name}
                value={status}
                onChange={({ target }) =>
                  execute({ propertyId, name, status: target.value as MilestoneStatus })
                }
              >
                {MILESTONE_STATUSES.map((each) => (
                  <option key={each}>{each}</option>
                ))}
              </select>
            ) : (
              <Badge status={status} />
            )}
          </li>
        ))}
      </ol>
      {serverError && <p role="alert">Not saved. {serverError.message}</p>}
    </>
  )
}
