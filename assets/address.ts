/**
 * A service's address, read from the environment when it is needed. It is no parameter, because it says where the
 * rows come from and not what they are. There is no default, so nothing reaches a real service by accident.
 */
export const addressIn = (variable: string) => (): string => {
  const address = process.env[variable];
  if (address) return address;
  throw new Error(
    `No stand-in is running for this lake. Keep "npm start" open in another terminal, or set ${variable}.`,
  );
};
