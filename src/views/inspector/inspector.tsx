import * as React from 'react';
import { joinPath } from '../../core/io/storage.js';

import type { IColumnReport, IReport } from '../../core/report/model.js';
import type { IBackend } from '../backend.js';
import { trans } from '../i18n.js';
import { useJob } from '../jobs.js';
import { Action, Loading, Message } from '../ui/controls.js';
import { Field } from '../ui/field.js';
import { FileView, type TabName } from './file-view.js';
import { FolderView } from './folder-view.js';

interface IProps {
  backend: IBackend;
  path: string;
  firstTab?: TabName;
  /** Raised by a host that sees the file change. */
  changes?: number;
  /** The host's next steps for the file or folder at a path. */
  actions?: (report: IReport, path: string) => React.ReactNode;
  columnActions?: (column: IColumnReport, path: string) => React.ReactNode;
}

function PrefixForm({
  prefix,
  onCheck
}: {
  prefix: string;
  onCheck: (prefix: string) => void;
}): React.ReactElement {
  const [text, setText] = React.useState(prefix);
  return (
    <form
      className="jp-ParquetSeal-row jp-ParquetSeal-local"
      onSubmit={event => {
        event.preventDefault();
        onCheck(text);
      }}
    >
      <Field
        label={trans.__('Expected identity')}
        help={trans.__(
          'The name that the file was bound to when written, with seal.aad.prefix. Leave it empty to expect none in particular.'
        )}
        value={text}
        onChange={setText}
      />
      <Action
        kind="primary"
        label={trans.__('Check')}
        onClick={() => onCheck(text)}
      />
    </form>
  );
}

function PathView({
  backend,
  path,
  firstTab = 'columns',
  changes = 0,
  actions,
  columnActions,
  onOpen
}: IProps & { onOpen: (name: string) => void }): React.ReactElement {
  const [tab, setTab] = React.useState(firstTab);
  const [{ prefix, isAsked }, setPrefix] = React.useState({
    prefix: '',
    isAsked: false
  });
  const [reloads, reload] = React.useReducer((count: number) => count + 1, 0);
  const revision = reloads + changes;
  const target = React.useMemo(
    () => ({ backend, path, revision, prefix: prefix || undefined }),
    [backend, path, revision, prefix]
  );
  const job = useJob(target, 'survey', {});
  const allActions = (report: IReport): React.ReactNode => (
    <>
      {actions?.(report, path)}
      {(report.aadPrefix !== null || prefix !== '') && (
        <Action
          label={trans.__('Check identity…')}
          onClick={() => setPrefix({ prefix, isAsked: !isAsked })}
        />
      )}
      <Action label={trans.__('Reload')} onClick={reload} />
    </>
  );

  if (!job.value) {
    return (
      <div className="jp-ParquetSeal-summary">
        {job.error ? (
          <>
            <Message kind="error">{job.error.message}</Message>
            <Action label={trans.__('Try again')} onClick={reload} />
          </>
        ) : (
          <Loading label={trans.__('Reading the footer…')} job={job} />
        )}
      </div>
    );
  }
  return (
    <>
      {isAsked && (
        <PrefixForm
          prefix={prefix}
          onCheck={prefix => setPrefix({ prefix, isAsked: false })}
        />
      )}
      {job.value === 'folder' ? (
        <FolderView target={target} actions={allActions} onOpen={onOpen} />
      ) : (
        <FileView
          target={target}
          survey={job.value}
          tab={tab}
          onTab={setTab}
          columnActions={column => columnActions?.(column, path)}
        >
          {allActions(job.value.report)}
        </FileView>
      )}
    </>
  );
}

/** The inspector of a file, or of a folder and any of its files. */
export function Inspector(props: IProps): React.ReactElement {
  const [part, setPart] = React.useState<string>();
  return (
    <>
      {/* It stays, so that coming back reads no footer again. */}
      <div className="jp-ParquetSeal-fill" hidden={part !== undefined}>
        <PathView {...props} onOpen={setPart} />
      </div>
      {part !== undefined && (
        <>
          <div className="jp-ParquetSeal-spread jp-ParquetSeal-local">
            <bdi>{part}</bdi>
            <Action
              label={trans.__('Back to the folder')}
              onClick={() => setPart(undefined)}
            />
          </div>
          <PathView
            {...props}
            path={joinPath(props.path, part)}
            onOpen={setPart}
          />
        </>
      )}
    </>
  );
}
