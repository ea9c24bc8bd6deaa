import { inject } from 'vitest'

/** The size of a seeded run: `short` in `npm test`, and `full` in `npm run test:simulation`, which runs the file again. */
export const sized = ({ short, full }) => (inject('size') === 'short' ? short : full)
