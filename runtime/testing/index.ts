export { type TestInput, type TestResult, testAsset } from "./test-asset.js";
