import { Unplug } from "lucide-react";
import { Component, type ReactNode } from "react";
import { Empty } from "../components/feedback.js";

interface Props {
  /** Going elsewhere clears the error. */
  readonly location: string;
  readonly children: ReactNode;
}

/** Keeps the header when a page cannot be drawn, as after an upgrade that took away its script. */
export class CrashGuard extends Component<Props, { error: Error | null }> {
  override state: { error: Error | null } = { error: null };

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  override componentDidUpdate(previous: Props): void {
    if (this.state.error && previous.location !== this.props.location) this.setState({ error: null });
  }

  override render(): ReactNode {
    if (!this.state.error) return this.props.children;
    const reload = (
      <button type="button" className="button" onClick={() => location.reload()}>
        Reload
      </button>
    );
    return (
      <Empty whole icon={Unplug} title="This page could not be shown" action={reload}>
        {this.state.error.message}
      </Empty>
    );
  }
}
