declare module 'kinesalite' {
  export default function kinesalite(options: {
    createStreamMs: number;
    updateStreamMs: number;
    shardLimit: number;
  }): import('node:http').Server;
}

declare module 'dynalite' {
  export default function dynalite(options: { createTableMs: number }): import('node:http').Server;
}
