// The frameworks that only the fixture apps install. In doc samples their names are untyped; headgate's are checked.
declare module 'next/*'
declare module 'next-intl/*'
declare module '@builder.io/*'
declare module 'cloudflare:*'
declare module '@nestjs/websockets'
