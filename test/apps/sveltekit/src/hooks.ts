export const reroute = ({ url }: { url: URL }) => (url.pathname === '/konto' ? '/account' : undefined)
