export const getServerSideProps = () => ({ props: { secret: 'for users' } })

export default function Legacy({ secret }) {
  return <h1>{secret}</h1>
}
