import Link from 'next/link'

export default function Links() {
  const ids = Array.from({ length: 12 }, (_, index) => index + 1)
  return (
    <nav>
      {ids.map((id) => (
        <Link key={id} href={`/items/${id}`}>
          [{id}]
        </Link>
      ))}
      <Link href="/account" prefetch={false}>
        Account
      </Link>
    </nav>
  )
}
