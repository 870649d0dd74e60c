import * as React from 'react';

/** How the host shows that a button's action failed. */
export const ErrorDisplay = React.createContext<
  (title: string, message: string) => unknown
>(console.error);
